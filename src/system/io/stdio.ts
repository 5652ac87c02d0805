import { closeSync, fstatSync, openSync } from "node:fs";
import { attempt } from "../../failure";
import { lazy } from "../../lazy";

const tty = lazy<typeof import("node:tty")>("node:tty");

/**
 * The last step before an exit. Node would put back the terminal settings that it found at start, which may have
 * been a pager's or a line editor's, and koffi would sync a redirected stdout to disk. Both get /dev/null instead.
 */
export function detachStdio(): void {
  for (const fd of [0, 1, 2]) {
    attempt(() => {
      const stats = fstatSync(fd);
      // On these, Node still has to undo its own O_NONBLOCK.
      if (!stats.isFIFO() && !stats.isSocket()) replaceWithNull(fd);
    });
  }
}

/** For 0, 1 and 2, each of which is the lowest free number once it is closed. */
export function replaceWithNull(fd: number): void {
  closeSync(fd);
  openSync("/dev/null", "r+");
}

/** Like `isTerminal`, for the commands that must work without the native parts. */
export function isatty(fd: number): boolean {
  return tty().isatty(fd);
}
