import type { OutputEvent, Stream } from "../../recording/event";
import { PlainText } from "../escapes/plain";
import { Matcher } from "./matcher";
import { multiline } from "./multiline";

/** How much earlier output a match can reach back into. */
const WINDOW = 8192;

interface StreamText {
  plain: PlainText;
  recent: string;
  /** A CR at the end of a piece, whose meaning depends on what follows. */
  held: string;
}

/** Looks for a pattern in live output without its sequences. A line need not have ended, so a prompt is found. */
export class OutputMatcher {
  private readonly matcher: Matcher;
  private readonly streams = new Map<Stream, StreamText>();

  /** `name` is for the message of a `SlowPattern`. */
  constructor(pattern: RegExp, name: string) {
    this.matcher = new Matcher(multiline(pattern), name);
  }

  /** The line in which a match begins, as far as it has come. */
  lineAfter({ stream, data }: Pick<OutputEvent, "stream" | "data">): string | undefined {
    const seen = this.streams.get(stream) ?? { plain: new PlainText(), recent: "", held: "" };
    this.streams.set(stream, seen);
    // CRLF is one line end, while a lone CR begins the line anew.
    const added = (seen.held + seen.plain.write(data)).replace(/\r+/g, "\r").replaceAll("\r\n", "\n");
    seen.held = added.endsWith("\r") ? "\r" : "";
    const text = seen.recent + added.slice(0, added.length - seen.held.length).replaceAll("\r", "\n");
    // The first character of a window that was cut is there only so that `^` cannot match after it.
    const from = seen.recent.length < WINDOW ? 0 : 1;
    seen.recent = text.slice(-WINDOW);
    const at = this.matcher.test(text, from) ? this.matcher.search(text, (find) => find(from))?.[0] : undefined;
    return at === undefined ? undefined : text.slice(at && text.lastIndexOf("\n", at - 1) + 1).split("\n", 1)[0];
  }
}
