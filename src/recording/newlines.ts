import { CR, LF } from "../bytes";
import type { RecordingEvent, Sink } from "./event";

/** Adds the CR that a terminal would have added, for players, which would otherwise draw a staircase. */
class NewlineTranslator {
  private needed = false;
  private afterCr = false;

  apply(event: RecordingEvent): RecordingEvent {
    if (event.type === "start") this.needed = event.translated === false;
    if (event.type !== "output" || !this.needed || event.data.length === 0) return event;
    const continuesPair = this.afterCr && event.data[0] === LF;
    this.afterCr = event.data.at(-1) === CR;
    const translated = Buffer.from(event.data.toString("latin1").replace(/\r?\n/g, "\r\n"), "latin1");
    return { ...event, data: continuesPair ? translated.subarray(1) : translated };
  }
}

export function withTranslatedNewlines(next: Sink): Sink {
  const translator = new NewlineTranslator();
  return { write: (event) => next.write(translator.apply(event)), end: () => next.end() };
}
