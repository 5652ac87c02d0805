import { isPublic, type PublicEvent, type RecordingEvent, type Sink } from "../../recording/event";
import type { Backpressure } from "../backpressure";

/** How far a consumer may lag before the command is slowed for it. */
const SLACK = 1024 * 1024;

/** Lets library users iterate over a live session's events. Nothing is kept while nobody iterates. */
export class EventQueue implements Sink, AsyncIterable<PublicEvent> {
  private readonly consumers = new Set<{ events: PublicEvent[]; wake(): void }>();
  private start: PublicEvent | undefined;
  private hasEnded = false;
  private queuedBytes = 0;

  constructor(private readonly backpressure: Backpressure) {
    const lag = (): number => (this.hasEnded ? 0 : Math.max(0, this.queuedBytes - SLACK));
    backpressure.add({
      get backlog() {
        return lag();
      },
      written: 0,
      discardBacklog() {},
    });
  }

  write(event: RecordingEvent): void {
    if (!isPublic(event)) return;
    if (event.type === "start") this.start = event;
    for (const consumer of this.consumers) {
      consumer.events.push("data" in event ? { ...event, data: Buffer.from(event.data) } : event);
      this.queuedBytes += sizeOf(event);
      consumer.wake();
    }
  }

  end(): void {
    this.hasEnded = true;
    for (const consumer of this.consumers) consumer.wake();
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<PublicEvent> {
    const consumer = { events: this.start ? [this.start] : [], wake: (): void => {} };
    this.consumers.add(consumer);
    try {
      while (consumer.events.length > 0 || !this.hasEnded) {
        const event = consumer.events.shift();
        if (event) {
          this.release(event);
          yield event;
        } else {
          await new Promise<void>((resolve) => {
            consumer.wake = resolve;
          });
        }
      }
    } finally {
      this.consumers.delete(consumer);
      for (const event of consumer.events) this.release(event);
    }
  }

  private release(event: PublicEvent): void {
    this.queuedBytes -= sizeOf(event);
    this.backpressure.update();
  }
}

function sizeOf(event: PublicEvent): number {
  return "data" in event ? event.data.length : 0;
}
