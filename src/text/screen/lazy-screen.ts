import { StringDecoder } from "node:string_decoder";
import { ByteBuilder, CR, LF } from "../../bytes";
import { formatSize, type Size } from "../../recording/event";
import { Style, StyledBuilder } from "../escapes/style";
import { fitted } from "./size";
import { Xterm } from "./xterm";

/** Of a flood, this much of the latest lines is drawn, and as much of the line that has not ended. */
const KEPT_BYTES = 128 * 1024;
const MOST_UNDRAWN = 1024 * 1024;
const HISTORY_ROWS = 1000;

export interface LazyScreenOptions {
  /** For output that no terminal has translated. */
  needsReturns: boolean;
  /** Such a screen has no history, and any byte of its output may still show. */
  isAlternate: boolean;
}

/** One screen, which is drawn only when it is looked at. So following a flood costs little more than a copy. */
export class LazyScreen {
  private xterm: Xterm | undefined;
  private readonly decoder = new StringDecoder();
  private readonly undrawn = new ByteBuilder();
  private scrolled: string[] = [];

  constructor(
    private size: Size,
    private readonly options: LazyScreenOptions,
  ) {}

  write(output: Buffer): void {
    this.undrawn.add(output);
    if (this.undrawn.length < MOST_UNDRAWN) return;
    if (this.options.isAlternate) this.drawn();
    else this.dropOldOutput();
  }

  resize(size: Size): void {
    if (formatSize(size) === formatSize(this.size)) return;
    const xterm = this.drawn();
    this.size = size;
    xterm.resize(fitted(size), (lost) => {
      for (let y = 0; y < lost; y++) this.keepRow(xterm, y);
    });
  }

  /** The rows that have scrolled off. */
  get history(): string {
    this.drawn();
    return this.scrolled.slice(-HISTORY_ROWS).join("");
  }

  /** Every row, with the cursor put back. On a terminal `height` rows high, the first row ends up at the top. */
  rows(height: number): string {
    const xterm = this.drawn();
    const { x, y } = xterm.grid;
    const { cols, rows } = xterm.size;
    const lines = Array.from({ length: rows }, (_, index) => lineAt(xterm, index)).join("");
    const above = Math.max(height, rows) - 1 - y;
    // A cursor beyond the last column can only be brought back by printing the row again.
    const column = x < cols ? `\x1b[${x + 1}G` : `\r${rowAt(xterm, y, true)}`;
    return `${lines.slice(0, -2)}${"\r\n".repeat(Math.max(0, height - rows))}${above > 0 ? `\x1b[${above}A` : ""}${column}`;
  }

  /** The line that the cursor is in, with the cursor put back. */
  get cursorLine(): string {
    const xterm = this.drawn();
    const { x, y } = xterm.grid;
    const { rowsAboveCursor: above } = xterm;
    const line = Array.from({ length: above + 1 }, (_, index) => rowAt(xterm, y - above + index, false));
    return line.join("") + (xterm.row(y).getTrimmedLength() === x ? "" : `\x1b[${x + 1}G`);
  }

  private drawn(): Xterm {
    if (!this.options.isAlternate) this.dropOldOutput();
    const beforeScroll = (y: number): void => void (y === 0 && this.keepRow(xterm, y));
    const xterm: Xterm = this.xterm ?? new Xterm(fitted(this.size), { beforePrint() {}, beforeScroll });
    const text = this.decoder.write(this.undrawn.bytes);
    this.xterm = xterm;
    this.undrawn.truncate(0);
    xterm.write(this.options.needsReturns ? text.replaceAll("\n", "\r\n") : text);
    return xterm;
  }

  private keepRow(xterm: Xterm, y: number): void {
    if (this.options.isAlternate) return;
    this.scrolled.push(lineAt(xterm, y));
    if (this.scrolled.length > 2 * HISTORY_ROWS) this.scrolled.splice(0, HISTORY_ROWS);
  }

  /** Whole lines go, with all that came before them. Of a line that is being redrawn, only earlier states go. */
  private dropOldOutput(): void {
    const { bytes } = this.undrawn;
    const lineStart = bytes.lastIndexOf(LF) + 1;
    const linesFrom = lineStart > KEPT_BYTES ? bytes.indexOf(LF, lineStart - KEPT_BYTES) + 1 : 0;
    const latest = bytes.length - KEPT_BYTES;
    const lineFrom = latest > lineStart ? Math.max(latest, bytes.indexOf(CR, latest)) : lineStart;
    if (linesFrom > 0) [this.xterm, this.scrolled] = [undefined, []];
    this.undrawn.truncate(0);
    this.undrawn.add(bytes, linesFrom, lineStart);
    this.undrawn.add(bytes, lineFrom);
  }
}

/** A row with what leads to the next one: a line end, or blanks up to the margin where it wraps. */
function lineAt(xterm: Xterm, y: number): string {
  const wraps = y + 1 < xterm.grid.lines.length && xterm.row(y + 1).isWrapped;
  return rowAt(xterm, y, wraps) + (wraps ? "" : "\r\n");
}

function rowAt(xterm: Xterm, y: number, isWhole: boolean): string {
  const [row, styled] = [xterm.row(y), new StyledBuilder()];
  xterm.addStyled(row, row.translateToString(!isWhole && !xterm.endsInColour(row)).length, styled);
  styled.use(Style.PLAIN);
  return styled.bytes.toString();
}
