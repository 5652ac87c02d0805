import { attempt, Status } from "../failure";
import { writeAll } from "../files";
import { noticeLine } from "../quote";

let clean = (message: string): string => message;

/** From now on, every message passes through `filter`. */
export function filterMessages(filter: (message: string) => string): void {
  clean = filter;
}

/** Our own words go to stderr. Where that is gone, there is nobody to tell. */
export function say(message: string): void {
  attempt(() => writeAll(2, `${noticeLine(clean(message))}\n`));
}

/** For a fault after which the command goes on. */
export function sayAndFail(message: string): void {
  say(message);
  process.exitCode = Status.failed;
}

export function print(text: string): void {
  writeAll(1, text);
}
