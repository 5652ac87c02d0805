#!/usr/bin/env node
const build = `${__dirname}/../dist/cli/boot.js`;
if (require("node:fs").existsSync(build)) {
  require(build).boot();
} else {
  console.error("transcript: cannot start: the build is missing; run `npm ci` in the checkout");
  process.exitCode = 125;
}
