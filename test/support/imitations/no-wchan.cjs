// A kernel that does not say where a thread sleeps, as one without a symbol table.
const fs = require("node:fs");

const { readFileSync } = fs;
fs.readFileSync = (path, ...rest) => (String(path).endsWith("/wchan") ? "0" : readFileSync(path, ...rest));
