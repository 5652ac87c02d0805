// What the page is told, by an export or by `serve`. Both sides import this file, so it needs neither Node nor a DOM.
import type { CommandRecord } from "../text/commands/command-record";
import type { Level } from "../text/rules/level-names";

export interface Facts {
  title: string;
  /** Present where the title is not the command. */
  command?: string;
  /** Milliseconds since the Unix epoch. */
  startedAt?: number;
  /** Seconds. Missing for a log without times. */
  duration?: number;
  runs: number;
  /** "cut" is a recording whose recorder has gone without ending it. */
  state: "reading" | "running" | "paused" | "exited" | "stopped" | "cut" | "unknown";
  status?: number;
  signal?: string;
  /** Why there is no replay, if there is none. */
  noReplay?: string;
}

export function isGoing(facts: Facts | undefined): boolean {
  return facts?.state === "running" || facts?.state === "paused";
}

export type Kind = "stdout" | "stderr" | "mark";

/** Lines in a row that share all but their text. `elapsed` is in milliseconds. */
export type Run = [count: number, elapsed: number | null, kind?: Kind, level?: Level];

export type Message =
  /** All that came before is void. */
  | { reset: true }
  | { facts: Facts }
  /** `lines` are joined by `LINE_END`, and their colours are self-contained. A long one may be a reference to `RecentOutput`. */
  | { lines: string; runs: Run[] }
  /** The lines between these two are the command's output. */
  | { begin: CommandRecord }
  | { end: CommandRecord }
  | { notice: string };

/** What holds only now, and is sent to a viewer that has seen everything else. */
export interface Present {
  /** Seconds. */
  silent: number;
  duration?: number;
  /** The line that has not ended, such as a prompt or a progress bar. */
  unfinished: string;
}

/**
 * A segment is lines of JSON, deflated and then written in base 85. A line that begins with `{` is a message. The
 * others are those of an asciicast, whose header begins with a space. Each piece of output stands next to the lines
 * that it makes, so the second copy compresses to almost nothing.
 */
export const CAST_PREFIX = " ";
/** As in the asciicast, so that one match covers several lines. */
export const LINE_END = "\r\n";

/** From `(` up, without `<`, which could end a script element. Base 64 would make a page larger than some logs. */
const FIRST_DIGIT = 0x28;
const SKIPPED_DIGIT = 0x3c;

export function toBase85(bytes: Uint8Array): Uint8Array {
  const digits = new Uint8Array(Math.ceil(bytes.length / 4) * 5);
  for (let at = 0, end = 5; at < bytes.length; at += 4, end += 5) {
    let word = 0;
    for (let index = at; index < at + 4; index++) word = word * 256 + (bytes[index] ?? 0);
    for (let place = end - 1; place >= end - 5; place--, word = Math.floor(word / 85)) {
      const digit = FIRST_DIGIT + (word % 85);
      digits[place] = digit < SKIPPED_DIGIT ? digit : digit + 1;
    }
  }
  return digits.subarray(0, digits.length - (-bytes.length & 3));
}

export function fromBase85(text: string): Uint8Array<ArrayBuffer> {
  const words = new DataView(new ArrayBuffer(Math.ceil(text.length / 5) * 4));
  for (let at = 0, out = 0; at < text.length; at += 5, out += 4) {
    let word = 0;
    for (let index = at; index < at + 5; index++) {
      const code = text.charCodeAt(index);
      // The highest digit makes up for those that were cut off the last word.
      word = word * 85 + (index < text.length ? code - FIRST_DIGIT - (code > SKIPPED_DIGIT ? 1 : 0) : 84);
    }
    words.setUint32(out, word);
  }
  return new Uint8Array(words.buffer, 0, words.byteLength - ((5 - (text.length % 5)) % 5));
}
