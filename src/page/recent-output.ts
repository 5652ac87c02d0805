/** In characters of the asciicast. */
const MOST_KEPT = 16 * 1024 * 1024;
/** Deflate does as well for a shorter line, since its output is still near. */
const SHORTEST_REFERENCE = 256;
/** A line goes out when it leaves the screen, so its output is at most about this many lines back. */
const ROWS_BACK = 64;
const REFERENCE = "\0";

/**
 * The latest output in the asciicast, kept alike by the writer of segments and by their reader. A long line that
 * stands in it is sent as a reference: NUL, how far from the end it begins, a comma, and its length.
 */
export class RecentOutput {
  /** The events are parsed only when a long line needs them. */
  private pieces: { event: string; text?: string }[] = [];
  private size = 0;

  add(event: string): void {
    this.pieces.push({ event });
    this.size += event.length;
    if (this.size < 2 * MOST_KEPT) return;
    let dropped = 0;
    for (; this.size > MOST_KEPT; dropped++) this.size -= this.pieces[dropped]?.event.length ?? this.size;
    this.pieces = this.pieces.slice(dropped);
  }

  shorten(line: string): string {
    if (line.length < SHORTEST_REFERENCE || line.includes("\x1b")) return line;
    const text = this.last(ROWS_BACK * line.length, Number.POSITIVE_INFINITY);
    // The start alone is looked for, since a search for a long text can take the square of its length.
    const at = text.lastIndexOf(line.slice(0, SHORTEST_REFERENCE));
    return at >= 0 && text.startsWith(line, at) ? `${REFERENCE}${text.length - at},${line.length}` : line;
  }

  restore(line: string): string {
    if (!line.startsWith(REFERENCE)) return line;
    const [back = 0, length = 0] = line.slice(1).split(",").map(Number);
    return this.last(back, length);
  }

  /** Up to `length` characters, from `back` before the end. */
  private last(back: number, length: number): string {
    const parts: string[] = [];
    let passed = 0;
    for (let index = this.pieces.length - 1; passed < back; index--) {
      const piece = this.pieces[index];
      if (!piece) break;
      piece.text ??= outputOf(piece.event);
      passed += piece.text.length;
      if (passed > back - length) parts.push(piece.text);
    }
    const start = Math.max(0, passed - back);
    return parts
      .reverse()
      .join("")
      .slice(start, start + length);
  }
}

function outputOf(event: string): string {
  const [, code, data]: [number, string, string] = JSON.parse(event);
  return code === "o" ? data : "";
}
