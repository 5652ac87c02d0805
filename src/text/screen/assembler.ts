import { StringDecoder } from "node:string_decoder";
import { ESC, LF, wasReplaced } from "../../bytes";
import { printable } from "../../quote";
import type { OutputEvent, RecordingEvent, Sink, Size, StartEvent, Stream } from "../../recording/event";
import { unfinishedSequenceStart } from "../escapes/escapes";
import { Clock, type LineConsumer, LONGEST_LINE, type Stamp } from "../line";
import { Page } from "./page";
import { firstVisibleIndex, simpleBlock, simpleText } from "./simple-line";
import { styledBlock } from "./styled-block";

/** For a log that does not say. Too wide is the safe side: a `\r` then still reaches the start of its line. */
export const UNKNOWN_SIZE: Size = { cols: 500, rows: 50 };
/** An unfinished line is first looked at when it is this long, and again whenever it has doubled. */
const FIRST_INSPECTION = 16_384;
const SHORT_LINE = 256;
const FULL_SCREEN = "[full-screen program]";
/** Some terminals obey these, and they are far more often the trace of a wrong encoding. */
const C1_CONTROLS = /[\x80-\x9f]/g;

export interface AssemblerOptions {
  colour?: boolean;
  /** Called when a line is kept only because the size is a guess. */
  onLineKept?(): void;
  onInvalidText?(): void;
}

/** The line of one stream that has not ended. */
class Unfinished {
  pieces: { text: string; stamp: Stamp }[] = [];
  length = 0;
  caughtUpAt = 0;
  inspectAt: number = FIRST_INSPECTION;
  /** Its start has gone to the emulator, so the rest must follow. */
  isDrawn = false;
  /** Whether the part that has gone to the emulator ends in CR. */
  endedInCr = false;

  get text(): string {
    return this.pieces.length === 1 ? (this.pieces[0]?.text ?? "") : this.pieces.map((piece) => piece.text).join("");
  }

  stampOfFirstVisible(text: string): Stamp | undefined {
    let index = this.pieces.length === 1 ? 0 : firstVisibleIndex(text);
    const piece = this.pieces.find((each) => {
      index -= each.text.length;
      return index < 0;
    });
    return (piece ?? this.pieces.at(-1))?.stamp;
  }
}

interface Channel {
  decoder: StringDecoder;
  line: Unfinished;
  stamp: Stamp;
  lastEndedInCr: boolean;
}

/** Turns UTF-8 output into the lines that a person saw. The result does not depend on where chunks are cut. */
export class LineAssembler implements Sink {
  private readonly clock = new Clock();
  private readonly channels = new Map<Stream, Channel>();
  private page: Page;
  private hasPlaceholder = false;
  private translated: boolean | undefined;

  constructor(
    private readonly consumer: LineConsumer,
    private readonly options: AssemblerOptions = {},
  ) {
    this.page = this.newPage(undefined);
  }

  write(event: RecordingEvent): void {
    if (event.type === "output") {
      this.output(event);
    } else if (event.type === "start") {
      this.end();
      this.clock.note(event);
      this.translated = event.translated;
      this.page = this.newPage(event);
    } else if (event.type === "resize" || event.type === "mark") {
      this.catchUp();
      this.clock.note(event);
      if (event.type === "resize") this.page.resize(event.size, event.guessed ?? false);
      else this.mark(event.label, event.time);
    } else {
      this.clock.note(event);
    }
  }

  /** For live use: sends every line that has ended, at the price of sending it again if it is redrawn. */
  settle(): void {
    this.page.settle();
  }

  /** Puts the placeholder before the line that the cursor is on, unless it is there already. */
  noteFullScreen(event: OutputEvent): void {
    if (this.hasPlaceholder) return;
    this.catchUp();
    this.page.insert({ text: FULL_SCREEN, stamp: this.clock.stamp(event) });
    this.hasPlaceholder = true;
  }

  /** Sends everything, and goes on with a blank screen. */
  newScreen(): void {
    this.endLines();
    this.page.flush(true);
  }

  end(): void {
    this.endLines();
    this.page.flush();
  }

  private endLines(): void {
    for (const channel of this.channels.values()) {
      const broken = channel.decoder.end();
      if (broken) this.options.onInvalidText?.();
      this.append(channel, broken);
      const { line } = channel;
      this.drawIfComplex(line);
      const raw = line.text.slice(0, unfinishedSequenceStart(line.text));
      const text = simpleText(raw);
      if (text && this.page.isAtRest) this.page.add(raw, text, line.stampOfFirstVisible(raw) ?? channel.stamp);
      else if (text) this.draw(line);
    }
    this.channels.clear();
    this.hasPlaceholder = false;
  }

  private newPage(start: StartEvent | undefined): Page {
    const { colour = false, onLineKept = () => {} } = this.options;
    return new Page(start?.size ?? UNKNOWN_SIZE, !start?.size || !!start.guessed, colour, this.consumer, onLineKept);
  }

  /** Whatever comes next is placed by the cursor, so an unfinished line that moves it must be drawn first. */
  private catchUp(): void {
    for (const { line } of this.channels.values()) {
      // A long line is looked at again only when it has grown by a part, or many marks would take quadratic time.
      if (line.length < line.caughtUpAt * 1.25 && line.length > SHORT_LINE) continue;
      line.caughtUpAt = line.length;
      this.drawIfComplex(line);
    }
  }

  private mark(label: string, time: number): void {
    const text = label ? `[mark: ${printable(label)}]` : "[mark]";
    this.page.insert({ text, label, stamp: this.clock.stamp({ time, stream: "mark" }) });
  }

  private output(event: OutputEvent): void {
    const stamp = this.clock.stamp(event);
    const channel = this.channels.get(event.stream) ?? {
      decoder: new StringDecoder(),
      line: new Unfinished(),
      stamp,
      lastEndedInCr: false,
    };
    this.channels.set(event.stream, channel);
    channel.stamp = stamp;
    let { data } = event;
    if (data.length > FIRST_INSPECTION) {
      const firstEnd = data.indexOf(LF) + 1;
      this.split(channel, data.subarray(0, firstEnd));
      data = data.subarray(firstEnd + this.passBlock(data.subarray(firstEnd), stamp));
    }
    this.split(channel, data);
  }

  /** Sends simple lines in bulk, all but the last screenful, which may yet be redrawn. Returns the bytes it took. */
  private passBlock(data: Buffer, stamp: Stamp): number {
    const end = data.lastIndexOf(LF) + 1;
    let cut = end;
    for (let rows = this.page.rows; rows > 0 && cut > 1; rows--) cut = data.lastIndexOf(LF, cut - 2) + 1;
    if (cut <= 1 || !this.page.isAtRest) return 0;
    const { pen } = this.page;
    const isStyled = this.options.colour && (!pen.isDefault || data.includes(ESC));
    if (isStyled && !this.consumer.block) return 0;
    const simplify = (lines: Buffer): Buffer | undefined => simpleBlock(lines, this.translated === true);
    const plain = simplify(data.subarray(cut, end)) && simplify(data.subarray(0, cut));
    if (!plain) return 0;
    const block = isStyled ? styledBlock(data.subarray(0, cut), pen) : plain;
    this.page.flush();
    if (this.consumer.block) this.consumer.block(block);
    else
      for (const text of block.toString("utf8", 0, block.length - 1).split("\n")) this.consumer.line({ text, stamp });
    return cut;
  }

  private split(channel: Channel, data: Buffer): void {
    const text = channel.decoder.write(data).replace(C1_CONTROLS, "");
    if (wasReplaced(text, data)) this.options.onInvalidText?.();
    let from = 0;
    for (let end = text.indexOf("\n"); end >= 0; end = text.indexOf("\n", from)) {
      this.finish(channel, text.slice(from, end));
      from = end + 1;
    }
    this.append(channel, text.slice(from));
  }

  private append(channel: Channel, text: string): void {
    if (!text) return;
    const { line, stamp } = channel;
    line.pieces.push({ text, stamp });
    line.length += text.length;
    if (line.isDrawn) {
      this.draw(line);
    } else if (line.length > line.inspectAt) {
      line.inspectAt = Math.min(line.length * 2, LONGEST_LINE);
      this.drawIfComplex(line);
      if (line.length > LONGEST_LINE) this.sendPiece(line, stamp);
    }
  }

  private finish(channel: Channel, rest: string): void {
    const { line } = channel;
    this.hasPlaceholder = false;
    const isWhole = line.pieces.length === 0 && !line.isDrawn;
    if (!isWhole) {
      line.pieces.push({ text: rest, stamp: channel.stamp });
      channel.line = new Unfinished();
    }
    const raw = isWhole ? rest : line.text;
    const endsInCr = raw ? raw.endsWith("\r") : line.endedInCr;
    // Where a terminal translated LF, a bare one was meant to keep the column. Unknown logs go by their last line.
    const keepsColumn = this.translated ?? channel.lastEndedInCr;
    channel.lastEndedInCr = endsInCr;
    const text = line.isDrawn ? undefined : simpleText(raw);
    if (text !== undefined && (endsInCr || !this.translated || !text) && this.page.isAtRest) {
      this.page.add(raw, text, line.stampOfFirstVisible(raw) ?? channel.stamp);
      return;
    }
    if (text !== undefined) this.page.expect(raw, text);
    if (isWhole) this.page.draw(raw, channel.stamp);
    else this.draw(line);
    this.page.newline(!keepsColumn);
  }

  private drawIfComplex(line: Unfinished): void {
    const { text } = line;
    const whole = unfinishedSequenceStart(text);
    if (simpleText(text.slice(0, whole)) === undefined || text.length - whole > LONGEST_LINE / 2) this.draw(line);
  }

  private draw(line: Unfinished): void {
    for (const { text, stamp } of line.pieces) {
      this.page.draw(text, stamp);
      if (text) line.endedInCr = text.endsWith("\r");
    }
    line.pieces = [];
    line.length = 0;
    line.isDrawn = true;
  }

  private sendPiece(line: Unfinished, stamp: Stamp): void {
    if (!this.page.isAtRest) {
      this.draw(line);
      return;
    }
    const all = line.text;
    const raw = all.slice(0, unfinishedSequenceStart(all));
    this.page.addPiece(raw, simpleText(raw) ?? "", line.stampOfFirstVisible(raw) ?? stamp);
    line.pieces = [{ text: all.slice(raw.length), stamp }];
    line.length = all.length - raw.length;
  }
}
