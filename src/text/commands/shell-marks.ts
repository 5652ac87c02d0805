// Finds commands by the marks of a terminal's shell integration: OSC 133, VS Code's OSC 633, and OSC 7.
import { decodeLossless, ESC, NO_BYTES } from "../../bytes";
import { createDecoder, type Decoder } from "../../encodings";
import type { CommandEvent, OutputEvent, RecordingEvent, Size } from "../../recording/event";
import { withoutEscapes } from "../escapes/escapes";
import { exactPrompt, type Prompt, typedLine, typedRows, upToCursor } from "./typed-line";

const MARK = /\x1b\](133|633|7);([^\x07\x1b\n]*)(?:\x07|\x1b\\)/g;
const UNFINISHED = /\x1b(?:\](?:[167]|[16]33?|(?:133|633|7);[^\x07\x1b\n]*\x1b?)?)?$/;
const LONGEST_MARK = 256 * 1024;
const MOST_ECHO = 256 * 1024;
/** Where no mark ends the prompt, a pause after such a sign does. */
const PROMPT_SIGN = /[^\p{L}\p{N}\s.,:'"/_-] ?$/u;
const PAUSE = 0.005;
const MOST_GUESSES = 8;

/** Gives back the events of one run, cut at its marks, with the events of its commands between them. */
export class ShellMarks {
  /** Whether there has been any mark of a prompt or a command. */
  hasMarks = false;
  private ready: RecordingEvent[] = [];
  private unfinished: OutputEvent | undefined;
  private cwd: string | undefined;
  private echo: Echo | undefined;
  private line: string | undefined;
  /** A command that has printed nothing yet. It may still get its line, or turn out not to have run. */
  private starting: { command: CommandEvent; since: RecordingEvent[] } | undefined;
  private isRunning = false;

  constructor(
    private size: Size | undefined,
    private readonly encoding: string | undefined,
  ) {}

  write(event: RecordingEvent): RecordingEvent[] {
    if (event.type === "resize") this.size = event.size;
    if (event.type === "output") this.scan(event);
    else if (event.type === "exit") this.ready = [...this.end(), ...this.exited(event), event];
    else this.pass(event);
    return this.ready.splice(0);
  }

  /** Passes on what was held back. */
  end(): RecordingEvent[] {
    if (this.unfinished) this.pass(this.unfinished);
    this.unfinished = undefined;
    this.confirm();
    return this.ready.splice(0);
  }

  /** The shell's status is that of its last command only if the command ended the shell. */
  private exited({ time, status }: RecordingEvent & { type: "exit" }): RecordingEvent[] {
    const hasEndedIt = this.isRunning && /^\s*(exit|exec|logout)\b/.test(this.line ?? "");
    this.isRunning = false;
    return hasEndedIt ? [{ type: "command-end", time, status }] : [];
  }

  private scan(event: OutputEvent): void {
    const before = this.unfinished?.data ?? NO_BYTES;
    const data = before.length > 0 ? Buffer.concat([before, event.data]) : event.data;
    this.unfinished = undefined;
    const text = data.includes("\x1b]") || data.at(-1) === ESC ? data.toString("latin1") : "";
    const passUpTo = (from: number, to: number): void => {
      if (to > from)
        this.pass(
          to - from === event.data.length && !before.length ? event : { ...event, data: data.subarray(from, to) },
        );
    };
    let from = 0;
    for (const { 0: mark, 1: family = "", 2: payload = "", index } of text.matchAll(MARK)) {
      passUpTo(from, index + mark.length);
      from = index + mark.length;
      this.obey(family, payload, event.time);
    }
    const held = UNFINISHED.exec(text.slice(from))?.[0].length ?? 0;
    const end = held > LONGEST_MARK ? data.length : data.length - held;
    passUpTo(from, end);
    if (end < data.length) this.unfinished = { ...event, data: Buffer.from(data.subarray(end)) };
  }

  private pass(event: RecordingEvent): void {
    if (event.type === "output") this.echo?.add(event);
    if (
      event.type === "output" &&
      this.starting &&
      /[^\s^C]/.test(withoutEscapes(event.data.toString("latin1", 0, LONGEST_MARK)))
    )
      this.confirm();
    (this.starting?.since ?? this.ready).push(event);
  }

  private obey(family: string, payload: string, time: number): void {
    if (family === "7") {
      this.cwd = directoryOf(payload) ?? this.cwd;
      return;
    }
    const [kind, ...fields] = payload.split(";");
    const option = (name: string): string | undefined =>
      fields.find((field) => field.startsWith(`${name}=`))?.slice(name.length + 1);
    const cwd = kind === "P" ? option("Cwd") : undefined;
    if (cwd !== undefined) this.cwd = unescaped(cwd);
    if (kind === "E" && family === "633") this.noteLine(unescaped(fields[0] ?? ""));
    if (!/^[ABCD]$/.test(kind ?? "")) return;
    this.hasMarks = true;
    if (kind === "A" && !/^[scr]$/.test(option("k") ?? "")) this.prompt(time);
    if (kind === "B") this.echo?.endPrompt();
    const encoded = option("cmdline_url");
    if (kind === "C") this.start(time, encoded === undefined ? undefined : percentDecoded(encoded));
    const status = /^-?\d{1,10}$/.test(fields[0] ?? "") ? Number(fields[0]) >>> 0 : undefined;
    if (kind === "D" && family === "633" && fields.length === 0) this.withdraw();
    if (kind === "D") this.finish(time, status);
  }

  private prompt(time: number): void {
    this.finish(time, undefined);
    this.echo = new Echo(this.size, this.encoding === undefined ? undefined : createDecoder(this.encoding));
    this.line = undefined;
  }

  private noteLine(line: string): void {
    this.line = line;
    if (this.starting) this.starting.command.line = line;
  }

  private start(time: number, given: string | undefined): void {
    // Two integrations may be loaded at once.
    if (this.starting && given !== undefined) this.noteLine(given);
    if (this.starting) return;
    if (this.isRunning) this.finish(time, undefined);
    this.line = given ?? this.line ?? this.echo?.typed();
    this.echo = undefined;
    this.starting = { command: { type: "command", time, line: this.line, cwd: this.cwd }, since: [] };
  }

  private confirm(): void {
    if (this.starting?.command.line?.trim() === "") this.withdraw();
    if (!this.starting) return;
    this.ready.push(this.starting.command);
    this.isRunning = true;
    this.withdraw();
  }

  private withdraw(): void {
    for (const event of this.starting?.since ?? []) this.ready.push(event);
    this.starting = undefined;
  }

  private finish(time: number, status: number | undefined): void {
    this.confirm();
    if (!this.isRunning) return;
    this.ready.push({ type: "command-end", time, status });
    this.isRunning = false;
    this.line = undefined;
  }
}

/** The output from a prompt's start, with the places at which a prompt ends. */
class Echo {
  private readonly parts: Buffer[] = [];
  private length = 0;
  private time = 0;
  private readonly marked: number[] = [];
  private readonly pauses: number[] = [];

  constructor(
    private readonly size: Size | undefined,
    private readonly decoder: Decoder | undefined,
  ) {}

  add({ data, time, untimed }: OutputEvent): void {
    if (!untimed && time - this.time >= PAUSE && this.length > 0 && this.pauses.length < MOST_GUESSES)
      this.pauses.push(this.length);
    this.time = time;
    if (this.length > MOST_ECHO) return;
    const part = this.decoder ? Buffer.from(this.decoder.write(data)) : Buffer.from(data);
    this.parts.push(part);
    this.length += part.length;
  }

  endPrompt(): void {
    this.marked.push(this.length);
  }

  typed(): string | undefined {
    if (this.length > MOST_ECHO) return undefined;
    const echo = Buffer.concat(this.parts);
    const before = (end: number): string | undefined => upToCursor(echo.subarray(0, end), this.size).before;
    const marked = [...new Set([this.marked[0] ?? [], this.marked.at(-1) ?? []].flat())].map(before);
    let [first, last] = marked;
    for (const pause of marked.length === 0 ? this.pauses : []) {
      first = before(pause);
      if (first && PROMPT_SIGN.test(first)) break;
      first = undefined;
    }
    if (!first) return undefined;
    const rows = typedRows(echo, this.size);
    // The last is that of a continued line, or the first as it was redrawn.
    const prompts: Prompt[] = [first, last || []].flat().map(exactPrompt);
    return typedLine(rows, prompts, prompts[1], this.size)?.trimEnd();
  }
}

function fromLatin1(text: string): string {
  return decodeLossless(Buffer.from(text, "latin1"));
}

function unescaped(text: string): string {
  return fromLatin1(
    text.replace(/\\(?:\\|x([\da-f]{2}))/gi, (_, hex?: string) =>
      hex ? String.fromCharCode(parseInt(hex, 16)) : "\\",
    ),
  );
}

function percentDecoded(text: string): string {
  return fromLatin1(text.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16))));
}

function directoryOf(url: string): string | undefined {
  const [, scheme, path] = /^(file|kitty-shell-cwd):\/\/[^/]*(\/.*)$/.exec(url) ?? [];
  if (path === undefined) return undefined;
  return scheme === "file" ? percentDecoded(path) : fromLatin1(path);
}
