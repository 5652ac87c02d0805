import { jsonLine } from "../../quote";
import type { Write } from "../../recording/event";
import { roundedToMicroseconds } from "../../units";
import type { Line, LineConsumer } from "../line";
import type { Level } from "./level-names";
import { type LineOptions, LineRules } from "./line-rules";

/** One line as `show --json` prints it and `readLines` gives it. What the recording does not know is null. */
export interface LineRecord {
  /** ISO 8601, in UTC. */
  time: string | null;
  /** Seconds since the recording began. */
  elapsed: number | null;
  /** "mark" for the line that stands for a mark. */
  stream: "stdout" | "stderr" | "mark";
  level: Level | null;
  text: string;
  /** `file:line` and the thread's name, in recordings made with origins. */
  source?: string;
  thread?: string;
}

export function toRecord({ text, stamp }: Line, level: Level | undefined): LineRecord {
  return {
    time: stamp.time === undefined ? null : new Date(stamp.time).toISOString(),
    elapsed: stamp.elapsed === undefined ? null : roundedToMicroseconds(stamp.elapsed),
    stream: stamp.stream,
    level: level ?? null,
    text,
    ...stamp.origin,
  };
}

export interface PrinterOptions extends LineOptions {
  json?: boolean;
  /** With `json`: add the number of each line's command. */
  numbersCommands?: boolean;
  onSlowPattern?(message: string): void;
  /** Asked about every line, in order, before the filters. */
  select?(line: Line): boolean;
}

/** Filters and formats lines. Each call of `out` is one whole line, except for blocks and for pieces of a huge one. */
export class LinePrinter implements LineConsumer {
  block?: (lines: Buffer) => void;
  private readonly rules: LineRules;
  /** The rest of the frame around a huge line; false while one is being dropped. */
  private pending: string | false | undefined;

  constructor(
    private readonly out: Write,
    private readonly options: PrinterOptions,
  ) {
    this.rules = new LineRules(options, options.json, options.onSlowPattern);
    if (this.rules.changesNothing && !options.select) this.block = out;
  }

  line(line: Line): void {
    const { rules, pending } = this;
    const text = rules.showsText ? (line.styled ?? line.text) : "";
    if (pending !== undefined) {
      if (pending !== false) this.out(line.unfinished ? text : `${text}${pending}\n`);
      if (!line.unfinished) this.pending = undefined;
      return;
    }
    const level = rules.levelOf(line.text, line.stamp, true);
    if (this.options.select?.(line) === false || !rules.keeps(line.text, level)) {
      if (line.unfinished) this.pending = false;
    } else if (this.options.json) {
      const record = toRecord(line, level);
      this.out(jsonLine(this.options.numbersCommands ? { ...record, number: line.stamp.command } : record));
    } else {
      const [before, after] = this.block ? ["", ""] : rules.frame(line.stamp, level);
      this.out(line.unfinished ? before + text : `${before}${text}${after}\n`);
      if (line.unfinished) this.pending = after;
    }
  }
}
