import { constants, fstatSync } from "node:fs";
import { attempt } from "../failure";
import { statusFlags } from "./descriptors";
import { declare } from "./libc";
import { detachStdio } from "./stdio";

const cExit = declare("_exit", ["int"], "void");

/**
 * Runs the exit listeners, and ends the process without Node's own shutdown, which can deadlock. That shutdown is
 * still used without the native parts, and where it may have a pipe to make blocking again.
 */
export function exit(status: number): never {
  process.on("exit", () => {
    detachStdio();
    attempt(() => {
      if (![0, 1, 2].some(isNonBlockingPipe)) cExit(Number(process.exitCode));
    });
  });
  process.exit(status);
}

function isNonBlockingPipe(fd: number): boolean {
  const stats = fstatSync(fd);
  return (stats.isFIFO() || stats.isSocket()) && (statusFlags(fd) & constants.O_NONBLOCK) !== 0;
}
