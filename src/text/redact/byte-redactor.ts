import { SequenceJoiner, STRING_SOURCE } from "../escapes/escapes";
import type { Span } from "../patterns/linear";
import { widthOf } from "../width";
import { matchesInEncoded } from "./encoded";
import type { Rule } from "./rules";
import { REDACTED, replaceSpans, Scanner } from "./scanner";
import { mapDrawn, tagged } from "./tags";

/** What leaves the cursor where it is: colours, erasing to the right, modes, queries, strings and quiet controls. */
const STILL = new RegExp(
  String.raw`\x1b(?:\[[\d;:]*[mnc]|\[0?K|\[[<=>?][\d;]*[ -/]*[a-z](?<!(?:47|104[789])[hl])|\[\d* q|${STRING_SOURCE}|[()*+][ -~]|[=>7])|[\x00-\x07\x0e\x0f\x7f]`,
  "g",
);
const MAY_BE_STILL = /[\x00-\x07\x0e\x0f\x1b\x7f]/;
const STRING_START = /\x1b[\]PX^_k]/;
const STRING_PAYLOAD = /(?<=\x1b[\]PX^_k])[^\x07\x18\x1a\x1b\n]+(?=\x07|\x1b\\)/g;
/** Colours between the characters of an undecided match are held with it, but not without end. */
const MOST_HELD = 4 * 1024 * 1024;

export interface ByteOptions {
  /** Tag the characters of a secret instead of replacing it. */
  tags?: boolean;
  /** Parts of the stream whose characters become asterisks, in order. */
  masks?: readonly Span[];
}

/** Redacts one stream of output. It matches through sequences that move nothing, and holds back only what it must. */
export class ByteRedactor {
  private readonly joiner = new SequenceJoiner();
  private scanner: Scanner;
  /** What has not been passed on, and where that begins in the stream and in the text that is matched. */
  private held = "";
  private offset = 0;
  private textOffset = 0;
  private textLength = 0;
  /** Where the last match ends, in the text that is matched. */
  private covered = 0;
  private nextMask = 0;

  /** With `isRaw`, sequences are matched like any text. */
  constructor(
    private readonly rules: readonly Rule[],
    private readonly isRaw: boolean,
    private readonly options: ByteOptions,
  ) {
    this.scanner = new Scanner(rules);
  }

  /** What has come in and not gone out. */
  get undecided(): string {
    return this.held + this.joiner.unfinished;
  }

  write(chunk: string, isLast: boolean): string {
    const raw = this.isRaw ? chunk : this.joiner.write(chunk) + (isLast ? this.joiner.unfinished : "");
    const text = this.hasStill(raw) ? raw.replace(STILL, "") : raw;
    this.held += raw;
    this.textLength += text.length;
    const spans = this.scanner.write(text, isLast);
    let result = "";
    for (const [start, end] of spans) {
      if (start >= this.covered) result += this.passUpTo(start) + (this.options.tags ? "" : REDACTED);
      this.covered = Math.max(this.covered, end);
    }
    result += this.passUpTo(this.scanner.decided);
    if (isLast) this.startAfresh();
    // What is left is undecided. If that has grown out of bounds, it is taken for a secret.
    if (this.held.length <= MOST_HELD) return result;
    this.covered = this.textLength;
    return result + (this.options.tags ? "" : REDACTED) + this.passUpTo(this.textLength);
  }

  /** The stream may go on with another run, whose offsets follow on. */
  private startAfresh(): void {
    this.scanner = new Scanner(this.rules);
    this.joiner.unfinished = "";
    [this.textOffset, this.textLength, this.covered] = [0, 0, 0];
  }

  private passUpTo(end: number): string {
    const secret = this.take(Math.min(this.covered, end), false);
    const offset = this.offset;
    const plain = this.take(end, true);
    // The sequences inside a secret stay, so that the colours after it are right.
    const still = this.isRaw ? "" : (secret.match(STILL) ?? []).join("");
    if (this.options.tags) return tagged(secret) + this.masked(plain, offset);
    return this.withCleanStrings(still + this.masked(plain, offset));
  }

  /** The held output up to an offset in the text that is matched; `withSequences` includes those that stand there. */
  private take(end: number, withSequences: boolean): string {
    if (end < this.textOffset || (end === this.textOffset && !withSequences)) return "";
    let length = end - this.textOffset;
    if (end === this.textLength && withSequences) {
      length = this.held.length;
    } else if (this.held.length > this.textLength - this.textOffset) {
      STILL.lastIndex = 0;
      for (let match = STILL.exec(this.held); match; match = STILL.exec(this.held)) {
        if (match.index > length || (match.index === length && !withSequences)) break;
        length += match[0].length;
      }
    }
    const taken = this.held.slice(0, length);
    this.held = this.held.slice(length);
    this.offset += length;
    this.textOffset = end;
    return taken;
  }

  private hasStill(raw: string): boolean {
    return !this.isRaw && MAY_BE_STILL.test(raw);
  }

  /** A window's title, a link's address or a shell's mark may hold a secret of its own. */
  private withCleanStrings(raw: string): string {
    if (this.isRaw || !raw.includes("\x1b") || !STRING_START.test(raw)) return raw;
    return raw.replace(STRING_PAYLOAD, (payload) => replaceSpans(payload, matchesInEncoded(payload, this.rules)));
  }

  private masked(raw: string, offset: number): string {
    const { masks = [] } = this.options;
    let [result, from] = ["", 0];
    for (let mask = masks[this.nextMask]; mask && mask[0] < offset + raw.length; mask = masks[++this.nextMask]) {
      const [start, end] = [Math.max(from, mask[0] - offset), Math.max(from, Math.min(raw.length, mask[1] - offset))];
      const hide = (character: string): string => (character === " " ? " " : "*".repeat(widthOf(character)));
      result += raw.slice(from, start) + mapDrawn(raw.slice(start, end), hide);
      from = end;
      if (mask[1] > offset + raw.length) break;
    }
    return result + raw.slice(from);
  }
}
