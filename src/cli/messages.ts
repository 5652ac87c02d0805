import { attempt } from "../failure";
import { writeAll } from "../files";
import { noticeLine } from "../quote";

/** Our own words go to stderr. Where that is gone, there is nobody to tell. */
export function say(message: string): void {
  attempt(() => writeAll(2, `${noticeLine(message)}\n`));
}

export function print(text: string): void {
  writeAll(1, text);
}
