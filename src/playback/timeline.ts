import type { RecordingEvent } from "../recording/event";
import type { Recording } from "../recording/open";

export interface Cue {
  event: RecordingEvent;
  /** Seconds of playing time: the recording's own, with long pauses cut to the idle limit. */
  at: number;
}

/** A recording's events on the player's clock, read one ahead. */
export class Timeline {
  private readonly events: AsyncIterator<RecordingEvent>;
  private upcoming: Cue | undefined;
  private last: Cue | undefined;
  private recordedLimit: number | undefined;

  constructor(
    readonly recording: Recording,
    private readonly idleLimit: number | undefined,
  ) {
    this.events = recording.events[Symbol.asyncIterator]();
  }

  /** Undefined at the end. */
  async peek(): Promise<Cue | undefined> {
    if (this.upcoming) return this.upcoming;
    const { done, value: event } = await this.events.next();
    if (done) return undefined;
    if (event.type === "start") this.recordedLimit = event.idleLimit;
    const pause = event.time - (this.last?.event.time ?? 0);
    this.last = { event, at: (this.last?.at ?? 0) + Math.min(pause, this.idleLimit ?? this.recordedLimit ?? pause) };
    this.upcoming = this.last;
    return this.upcoming;
  }

  advance(): void {
    this.upcoming = undefined;
  }
}
