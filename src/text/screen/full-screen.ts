import { ESC, NO_BYTES } from "../../bytes";
import {
  isCommandBoundary,
  type OutputEvent,
  type RecordingEvent,
  type Sink,
  type Stream,
} from "../../recording/event";
import { withoutEscapes } from "../escapes/escapes";
import { alternateScreenSwitch } from "../escapes/modes";
import type { LineAssembler } from "./assembler";

const MODES = /\x1b\[\?[\d;]{1,32}[hl]/g;
/** Bash and zsh send this when Enter is pressed. Full-screen programs switch the mode off too, but send no CR. */
const SHELL_ENTER = "\x1b[?2004l\r";
const RESET = "\x1bc";
/** Those, and a jump to a row, which is how a full-screen program draws. */
const SIGNS = /\x1b(?:\[\?2004l\r|\[\?[\d;]{1,32}[hl]|c|\[[\d;]{0,32}[Hfd])/g;
const UNFINISHED_SIGN = /\x1b(?:\[(?:\??[\d;]{0,32}|\?2004l))?$/;
/** Beyond this, held text is shown without waiting to learn whose it is. */
const MOST_HELD = 16 * 1024 * 1024;
/** What holding an event costs beyond its bytes. */
const EVENT_COST = 200;

/** What came between two jumps. */
interface Stretch {
  events: RecordingEvent[];
  cost: number;
}

/**
 * Replaces each full-screen program by a placeholder. One that is killed never leaves its screen, and the shell's
 * text then follows unannounced. So whatever looks like lines is held, and shown unless the program leaves properly.
 */
export class FullScreenFilter implements Sink {
  private readonly unfinished = new Map<Stream, OutputEvent>();
  /** The stream whose program is on the alternate screen. */
  private inside: Stream | undefined;
  private held: Stretch[] = [];
  private current: Stretch = { events: [], cost: 0 };
  private heldCost = 0;

  constructor(
    private readonly next: LineAssembler,
    /** Draws the program's screen instead, so that the lines which leave it are kept. */
    private readonly keepsContent: boolean,
  ) {}

  write(event: RecordingEvent): void {
    if (event.type === "start") this.endRun();
    if (event.type !== "output") {
      this.pass(event);
      return;
    }
    const before = this.unfinished.get(event.stream)?.data ?? NO_BYTES;
    const data = before.length > 0 ? Buffer.concat([before, event.data]) : event.data;
    if (!data.includes(ESC)) {
      this.pass(event);
      return;
    }
    const cut =
      data.length - (UNFINISHED_SIGN.exec(data.toString("latin1", Math.max(0, data.length - 40)))?.[0].length ?? 0);
    this.unfinished.set(event.stream, { ...event, data: Buffer.from(data.subarray(cut)) });
    this.scan({ ...event, data: data.subarray(0, cut) });
  }

  end(): void {
    this.endRun();
    this.next.end();
  }

  private get isHolding(): boolean {
    return this.inside !== undefined && !this.keepsContent;
  }

  private scan(event: OutputEvent): void {
    const { data, stream } = event;
    // Colours are most of all sequences, and have no question mark.
    const text = this.isHolding || data.includes("?") ? data.toString("latin1") : "";
    let from = 0;
    for (let at = 0; ; ) {
      const isHeld = this.isHolding && stream === this.inside;
      const pattern = isHeld ? SIGNS : MODES;
      pattern.lastIndex = at;
      const match = pattern.exec(text);
      if (!match) break;
      at = pattern.lastIndex;
      const [sign] = match;
      const isOn = alternateScreenSwitch(sign);
      if (isOn === undefined && !(isHeld && (sign === SHELL_ENTER || sign[2] !== "?"))) continue;
      this.pass({ ...event, data: data.subarray(from, match.index) });
      from = at;
      if (isOn) this.enter(event);
      else if (isOn === false) this.leave();
      else if (sign === SHELL_ENTER) this.giveUp(1);
      else if (sign === RESET) this.giveUp();
      else this.endStretch();
    }
    this.pass({ ...event, data: data.subarray(from) });
  }

  private pass(event: RecordingEvent): void {
    const isOutput = event.type === "output";
    if (isOutput && event.data.length === 0) return;
    if (!this.isHolding || (isOutput && event.stream !== this.inside)) {
      this.next.write(event);
    } else if (isOutput || event.type === "mark" || event.type === "resize" || isCommandBoundary(event)) {
      this.current.events.push(isOutput ? { ...event, data: Buffer.from(event.data) } : event);
      this.current.cost += EVENT_COST + (isOutput ? event.data.length : 0);
      if (this.heldCost + this.current.cost > MOST_HELD) this.giveUp();
    }
  }

  private enter(event: OutputEvent): void {
    // The one before has not left, so whatever came since may be the shell's.
    if (this.isHolding) this.giveUp();
    this.next.noteFullScreen(event);
    if (this.keepsContent) this.next.newScreen();
    this.inside = event.stream;
  }

  private leave(): void {
    if (this.keepsContent && this.inside) this.next.newScreen();
    this.release(0);
  }

  /** The program has gone without leaving. Of the stretches before the present one, the last `count` are shown. */
  private giveUp(count: number = Number.POSITIVE_INFINITY): void {
    this.release(count + 1);
  }

  private endStretch(): void {
    const { events, cost } = this.current;
    const text = events.map((event) => (event.type === "output" ? event.data.toString("latin1") : "")).join("");
    const hasLine = text.includes("\n") && /\S[ \t]*\n/.test(withoutEscapes(text));
    const kept = hasLine ? events : events.filter(({ type }) => type !== "output");
    if (kept.length > 0) this.held.push({ events: kept, cost });
    this.heldCost += hasLine ? cost : 0;
    this.current = { events: [], cost: 0 };
  }

  /** Passes on all events but output, and the output of the last `count` stretches. */
  private release(count: number): void {
    const stretches = [...this.held, this.current];
    this.inside = undefined;
    this.held = [];
    this.current = { events: [], cost: 0 };
    this.heldCost = 0;
    stretches.forEach(({ events }, index) => {
      const isShown = index >= stretches.length - count;
      if (isShown && events.length > 0) this.next.newScreen();
      for (const event of events) if (isShown || event.type !== "output") this.next.write(event);
    });
  }

  private endRun(): void {
    for (const rest of this.unfinished.values()) this.pass(rest);
    this.unfinished.clear();
    this.giveUp();
  }
}
