import { ESC } from "../bytes";

/** A CSI, a string (OSC, DCS and their kin) or a plain escape. */
export const SEQUENCE_SOURCE: string = String.raw`\x1b(?:\[[0-?]*[ -/]*[@-~]|[\]PX^_][^\x07\x18\x1a\x1b\n]*(?:\x07|\x1b\\)|[ -/]+[0-~]|[0-OQ-WYZ\\\x60-~])`;
const SEQUENCES = new RegExp(SEQUENCE_SOURCE, "g");
const UNFINISHED = /^\x1b(?:\[[0-?]*[ -/]*|[\]PX^_][^\x07\x18\x1a\x1b\n]*\x1b?|[ -/]*)$/;

export const SGR_SEQUENCE: RegExp = /^\x1b\[([\d;:]*)m$/;
export const RESET_STYLE = "\x1b[0m";

/** Where the sequence that `text` ends in the middle of begins; its length if there is none. */
export function unfinishedSequenceStart(text: string): number {
  const last = text.lastIndexOf("\x1b");
  if (last < 0) return text.length;
  // An ESC at the very end may be half of the terminator of a string that began earlier.
  const earlier = last === text.length - 1 && last > 0 ? text.lastIndexOf("\x1b", last - 1) : -1;
  return [earlier, last].find((at) => at >= 0 && UNFINISHED.test(text.slice(at))) ?? text.length;
}

/** Recuts a stream so that no escape sequence straddles two pieces. */
export class SequenceJoiner {
  /** The start of a sequence whose end has not come. */
  unfinished = "";

  /** A sequence longer than `limit` is let through in pieces. */
  constructor(private readonly limit = 4096) {}

  write(chunk: string): string {
    const text = this.unfinished + chunk;
    const start = unfinishedSequenceStart(text);
    const cut = text.length - start > this.limit ? text.length : start;
    this.unfinished = text.slice(cut);
    return text.slice(0, cut);
  }

  /** For callers that want only the sequences: bytes without any cost next to nothing. */
  sequencesIn(chunk: Buffer): readonly string[] {
    if (!this.unfinished && !chunk.includes(ESC)) return [];
    return sequencesIn(this.write(chunk.toString("latin1")));
  }
}

export function sequencesIn(text: string): readonly string[] {
  return text.match(SEQUENCES) ?? [];
}

export function replaceSequences(text: string, replacement: (sequence: string) => string): string {
  return text.replace(SEQUENCES, replacement);
}

/** For matching patterns against live output. It is not what a screen would show: `LineAssembler` gives that. */
export function withoutEscapes(text: string): string {
  return text.replace(SEQUENCES, "").replace(/[\x00-\x08\x0b-\x1f\x7f]/g, "");
}
