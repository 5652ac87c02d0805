// Runs the CLI once, and saves what V8 has compiled by the end.
import { writeFileSync } from "node:fs";
import { boot, CODE_CACHE } from "../dist/cli/boot";

const script = boot();
process.on("exit", () => writeFileSync(CODE_CACHE, script.createCachedData()));
