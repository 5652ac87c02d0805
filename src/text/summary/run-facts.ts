import { LF } from "../../bytes";
import {
  type ControlEvent,
  describeCommand,
  type EndingEvent,
  type ExitEvent,
  type OutputEvent,
  type RecordingEvent,
  runStartedAt,
  type StartEvent,
} from "../../recording/event";
import { roundedToMicroseconds } from "../../units";
import type { Line } from "../line";
import { screenTo, type TextOptions } from "../pipeline";
import { reaches } from "../rules/level-names";
import { LinePrinter } from "../rules/printer";
import { type Gap, MOST_SILENCES, Silences } from "./silences";
import type { Summary } from "./summary";
import { causeOf } from "./words";

/** Only this much of the end of the output is drawn, so that a summary takes a moment however long the run. */
export const SEARCHED_BYTES: number = 2 * 1024 * 1024;
/** And this much before each silence. */
export const BYTES_BEFORE_SILENCE = 16_384;
const MOST_EVENTS = 50_000;
const LAST_LINES = 40;

export type DrawOptions = Pick<TextOptions, "redactor" | "onInvalidText">;

/** What the reader knows beyond the events. */
export interface Circumstances {
  run: number;
  runs: number;
  /** Whether its recorder still runs; undefined if that cannot be seen. */
  isAlive?: boolean;
  /** For one that does: the time since the run began, and why it is silent. */
  elapsed?: number;
  whySilent?: string;
  /** For a reader that has skipped most of the output. */
  skimmed?: { bytes: number; silences?: Gap<Buffer>[] };
}

/** Gathers the events of one run, which must have passed `prepared`. Its memory is bounded. */
export class RunFacts {
  private tail: OutputEvent[] = [];
  private tailBytes = 0;
  private bytes = 0;
  private time: number;
  private isTimed = false;
  private isPaused = false;
  private readonly silences: Silences<Buffer>;
  private ending: EndingEvent | undefined;
  private last: ExitEvent | ControlEvent | undefined;

  constructor(
    private start: StartEvent,
    private readonly options: DrawOptions,
    /** Whether the start of its output is left out. */
    private readonly isSkipped = false,
  ) {
    this.time = start.time;
    this.silences = new Silences(start.time);
  }

  write(event: RecordingEvent): void {
    const isUntimed = event.type === "output" && event.untimed;
    this.time = event.time;
    this.isTimed ||= !isUntimed && event.time > this.start.time;
    // The first output of a reader that skips ends no silence, and must not push a real one out.
    const isAfterSkip = this.isSkipped && this.bytes === 0;
    if (event.type === "resume" || isUntimed || this.isPaused || isAfterSkip) this.silences.skipTo(event.time);
    else if (["output", "exit", "stop", "pause"].includes(event.type)) this.noteSilenceUpTo(event.time);
    if (event.type === "pause" || event.type === "resume") this.isPaused = event.type === "pause";
    if (event.type === "resize") this.start = { ...this.start, size: event.size };
    if (event.type === "ending") this.ending = event;
    if (event.type === "exit" || event.type === "stop") this.last = event;
    if (event.type === "output") this.keep(event);
  }

  summary({ run, runs, isAlive, elapsed, whySilent, skimmed }: Circumstances): Summary {
    const { start, last, ending } = this;
    const { earlier = 0 } = start;
    const exit = last?.type === "exit" ? last : undefined;
    const state = last ? (exit ? "exited" : "stopped") : isAlive ? "running" : isAlive === false ? "cut" : "unknown";
    const duration = Math.max(this.time - start.time, state === "running" ? (elapsed ?? 0) : 0);
    if (state === "running" && !this.isPaused) this.noteSilenceUpTo(start.time + duration);
    const bytes = skimmed?.bytes ?? this.bytes;
    const lines = this.draw(this.tail, bytes > this.tailBytes);
    const isTimed = this.isTimed || state === "running";
    // A job may get a signal, carry on for days, and then end for another reason.
    const cause = state !== "running" && (!exit || exit.endedBy) ? ending : undefined;
    return {
      run,
      runs,
      command: start.line ?? describeCommand(start) ?? null,
      cwd: start.cwd ?? null,
      startedAt: start.startedAt === undefined ? null : new Date(runStartedAt(start)).toISOString(),
      duration: isTimed ? roundedToMicroseconds(earlier + duration) : null,
      state,
      status: exit?.status ?? null,
      signal: exit?.signal ?? null,
      ...causeOf(state, exit, cause, whySilent),
      processes: cause?.processes ?? null,
      unwritten: cause?.unwritten?.filter(({ text }) => !this.cameOutAfter(cause.time, text)) ?? null,
      cpuTime: exit?.cpuTime ?? null,
      peakMemory: exit?.peakMemory ?? null,
      bytes,
      silences: isTimed ? this.longestSilences(skimmed?.silences) : null,
      lastError: lastErrorIn(lines),
      searchedBytes: Math.min(bytes, this.tailBytes),
      lastLines: lines.slice(-LAST_LINES).map(({ text }) => text),
    };
  }

  private keep(event: OutputEvent): void {
    const { tail } = this;
    tail.push({ ...event, data: Buffer.from(event.data.subarray(-SEARCHED_BYTES)) });
    this.bytes += event.data.length;
    this.tailBytes += Math.min(SEARCHED_BYTES, event.data.length);
    if (this.tailBytes < 1.25 * SEARCHED_BYTES && tail.length < 1.25 * MOST_EVENTS) return;
    let dropped = 0;
    for (
      let size = tail[0]?.data.length ?? 0;
      this.tailBytes - size >= SEARCHED_BYTES || tail.length - dropped > MOST_EVENTS;
    ) {
      this.tailBytes -= size;
      size = tail[++dropped]?.data.length ?? 0;
    }
    this.tail = tail.slice(dropped);
  }

  private noteSilenceUpTo(time: number): void {
    this.silences.note(time, () => {
      const parts: Buffer[] = [];
      for (let at = this.tail.length - 1, size = 0; at >= 0 && size < BYTES_BEFORE_SILENCE; at--) {
        parts.push(this.tail[at]?.data.subarray(-BYTES_BEFORE_SILENCE) ?? Buffer.of());
        size += parts.at(-1)?.length ?? 0;
      }
      const before = Buffer.concat(parts.reverse());
      // An unfinished line may hold the start of a secret that shows as one only after it has been edited.
      return this.options.redactor ? before.subarray(0, before.lastIndexOf(LF) + 1) : before;
    });
  }

  private longestSilences(skimmed: readonly Gap<Buffer>[] = []): Summary["silences"] {
    return [...skimmed, ...this.silences.longest]
      .sort((a, b) => b.seconds - a.seconds)
      .slice(0, MOST_SILENCES)
      .map(({ from, seconds, place: data }) => ({
        at: roundedToMicroseconds((this.start.earlier ?? 0) + from - this.start.time),
        duration: roundedToMicroseconds(seconds),
        after:
          this.draw([{ type: "output", time: from, data, stream: "stdout" }], false).findLast(({ text }) => text.trim())
            ?.text ?? null,
      }));
  }

  private cameOutAfter(time: number, text: string): boolean {
    const later = this.tail.flatMap((event) => (event.time >= time ? event.data : []));
    return Buffer.concat(later).toString().replaceAll("\r", "").includes(text.replaceAll("\r", ""));
  }

  /** With `isCut`, the first line is only the end of one, and is left out. */
  private draw(events: readonly OutputEvent[], isCut: boolean): Line[] {
    const lines: Line[] = [];
    const screen = screenTo({ line: (line) => lines.push(line) }, this.options);
    screen.write(this.start);
    for (const [index, event] of events.entries())
      screen.write(isCut && index === 0 ? { ...event, data: event.data.subarray(event.data.indexOf(LF) + 1) } : event);
    screen.end();
    return lines;
  }
}

/** A traceback says more than the line of `make` or a shell that follows it, so that line is joined to it. */
function lastErrorIn(lines: readonly Line[]): string | null {
  let last: string[] = [];
  let isAdjacent = false;
  const printer = new LinePrinter(() => {}, {
    multiline: true,
    onRecord({ text }, level) {
      const isError = reaches(level, "error") && text.trim() !== "";
      if (isError)
        last =
          isAdjacent && (last[0]?.includes("\n") ?? false) && !text.includes("\n")
            ? [...last, text].slice(0, 6)
            : [text];
      if (text.trim()) isAdjacent = isError;
    },
  });
  for (const line of lines) printer.line(line);
  printer.flush();
  return last.length > 0 ? last.join("\n") : null;
}
