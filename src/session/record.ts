import type { RecordOptions, Session } from "./api";
import { LiveSession } from "./session";

/** Starts a command under a pty. Throws a `Failure`, with nothing left running or changed, if it cannot start. */
export function record(options: RecordOptions): Session {
  const cleanUps: (() => void)[] = [];
  const cleanUp = (): void => {
    for (const step of cleanUps.splice(0).reverse()) step();
  };
  try {
    return new LiveSession(options, (step) => cleanUps.push(step), cleanUp);
  } catch (error) {
    cleanUp();
    throw error;
  }
}
