import { basename } from "node:path";
import { LF, NO_BYTES } from "../../bytes";
import { Failure } from "../../failure";
import { isFile, isSameFile, statOf } from "../../files";
import type { Facts } from "../../page/messages";
import { eventsPath } from "../../recording/companions";
import type { RecordingEvent, Size } from "../../recording/event";
import { openRecording, type Recording } from "../../recording/open";
import { liveSessions } from "../../session/control/client";
import { exists } from "../../system/processes";
import { drawnRows } from "../../text/commands/typed-line";
import { UNKNOWN_SIZE } from "../../text/screen/assembler";
import { now, sleep } from "../../units";
import { type CommandOptions, withCommands } from "../commands/find";
import { PageContent } from "../page/content";
import { SegmentWriter } from "../page/segments";
import { textWarnings } from "../show";
import { withSizes } from "../sizes";
import type { Feed } from "./feed";

const CHECK_MS = 50;
/** Seconds. In a flood, which leaves no idle moment, what has gathered is sent this often. */
const LONGEST_DELAY = 0.05;
const HEARTBEAT = 1;
/** Each new reading loads the page again, so a file that cannot be followed must not start one with every write. */
const SHORTEST_READING = 1;
/** Another tool's file that is older than this is read as a finished one, which draws it better, until it changes. */
const RECENT_MS = 60_000;
const LONGEST_UNFINISHED = 4096;
/** What a program sends that draws on more than one row. */
const LEAVES_ROW = /\x1b\[(?:[\d;]*[ABHdf]|\?1049h)/;
const NO_REDACTED_REPLAY =
  "With redaction there is no live replay: a secret that is typed in parts would be seen before it is recognised.";

/** One reading of a recording into a feed: from its start, through all that is added while it is live. */
export class Follower {
  private readonly segments: SegmentWriter;
  private readonly content: PageContent;
  private size: Size | undefined;
  private unfinished: Buffer = NO_BYTES;
  private hasNews = true;
  private isOver = false;
  private hasCaughtUp = false;
  private sentFacts = "";
  private sentState: Facts["state"] = "reading";
  private sentAt = 0;
  private epochOfZero: number | undefined;
  /** For a pipe, which has no time of its last change. */
  private lastOutputAt = Date.now();

  private constructor(
    private readonly path: string,
    private readonly recording: Recording,
    private readonly feed: Feed,
    private readonly options: CommandOptions,
    /** The recorder of a file that does not name its own. */
    private readonly recorderPid: number | undefined,
    private readonly version: string,
  ) {
    const { redactor, encoding } = options;
    this.segments = new SegmentWriter((segment) => feed.add(segment));
    this.segments.message({ reset: true });
    this.content = new PageContent(this.segments, {
      name: basename(recording.name),
      isTimed: recording.timed,
      redactor,
      encoding,
      clean: redactor ? undefined : (sink) => sink,
      onInvalidText: textWarnings(path, { onWarning: (message) => this.notice(message) }).onInvalidText,
    });
    this.content.facts.noReplay = redactor && NO_REDACTED_REPLAY;
  }

  /** Throws a `Failure` for a recording that cannot be opened. */
  static async open(path: string, feed: Feed, options: CommandOptions): Promise<Follower> {
    const version = versionOf(path);
    const follow = await isWorthFollowing(path, options);
    const early: string[] = [];
    let follower: Follower | undefined;
    const recording = await openRecording(path, {
      ...options,
      follow,
      onIdle: () => follower?.onIdle(),
      onWarning: (message) => (follower ? follower.notice(message) : early.push(message)),
    });
    const sessions = recording.isRecorderAlive || !isFile(path) ? [] : await liveSessions(() => {});
    const recorder = sessions.find(({ file }) => isSameFile(statOf(path), statOf(file ?? "")));
    follower = new Follower(path, recording, feed, { ...options, follow }, recorder?.pid, version);
    for (const message of early) follower.notice(message);
    return follower;
  }

  /** Resolves when the recording has ended and its file has then changed, so that it must be read anew. */
  async run(): Promise<void> {
    const { path, recording, options } = this;
    const isPipe = path === "-" || !isFile(path);
    const timer = isPipe ? setInterval(() => this.onIdle(), CHECK_MS) : undefined;
    const startedAt = now();
    let { version } = this;
    try {
      for await (const event of withSizes(withCommands(recording.events, options), {
        ...options,
        fallback: UNKNOWN_SIZE,
      })) {
        this.write(event);
        if (now() > this.sentAt + LONGEST_DELAY) this.send();
      }
      if (options.follow && !this.isStale) version = versionOf(path);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      this.notice(`${error.message}; nothing after that is shown`);
      version = versionOf(path);
    } finally {
      clearInterval(timer);
      await recording.close();
    }
    this.content.end();
    this.isOver = true;
    this.hasNews = true;
    this.unfinished = NO_BYTES;
    // What has been deleted stays on the page.
    while (isPipe || versionOf(path) === version || !isFile(path) || now() < startedAt + SHORTEST_READING) {
      this.onIdle();
      await sleep(CHECK_MS);
    }
  }

  /** Whether another run has begun between our last read and now. */
  private get isStale(): boolean {
    return isFile(this.path) && (statOf(this.path)?.size ?? 0) > this.recording.position();
  }

  private write(event: RecordingEvent): void {
    this.content.write(event);
    this.hasNews = true;
    if (event.type === "start") this.epochOfZero = event.startedAt && event.startedAt - event.time * 1000;
    if (event.type === "start" || event.type === "resize") this.size = event.size;
    if (event.type === "command" || event.type === "command-end") this.unfinished = NO_BYTES;
    if (event.type !== "output") return;
    const lineStart = event.data.lastIndexOf(LF) + 1;
    const line = Buffer.concat([
      lineStart > 0 ? NO_BYTES : this.unfinished,
      event.data.subarray(lineStart).subarray(-LONGEST_UNFINISHED),
    ]);
    this.unfinished = line.subarray(-LONGEST_UNFINISHED);
    this.lastOutputAt = Date.now();
  }

  private notice(message: string): void {
    this.options.onWarning?.(message);
    this.segments.message({ notice: this.options.redactor?.message(message) ?? message });
    this.hasNews = true;
  }

  private onIdle(): void {
    const isDue = this.hasNews || now() > this.sentAt + HEARTBEAT || this.sentFacts !== this.factsKey;
    this.hasCaughtUp = true;
    if (!isDue) return;
    if (!this.isOver) this.content.settle();
    this.hasNews = false;
    this.send();
  }

  private send(): void {
    const { segments, feed, path, epochOfZero, facts } = this;
    if (this.sentFacts !== this.factsKey) segments.message({ facts });
    this.sentFacts = this.factsKey;
    this.sentState = facts.state;
    segments.flush();
    this.sentAt = now();
    if (!this.hasCaughtUp) return;
    const isGoing = facts.state === "running" || facts.state === "paused";
    feed.setPresent({
      silent: Math.max(0, Date.now() - (isFile(path) ? (statOf(path)?.mtimeMs ?? 0) : this.lastOutputAt)) / 1000,
      duration: isGoing && epochOfZero ? Math.max(0, Date.now() - epochOfZero) / 1000 : facts.duration,
      unfinished: this.unfinishedText,
    });
  }

  /** It could be the start of a secret, which only its whole line would show. */
  private get unfinishedText(): string {
    const { unfinished, options } = this;
    if (options.redactor || options.encoding || LEAVES_ROW.test(unfinished.toString("latin1"))) return "";
    return drawnRows(unfinished, this.size).at(-1) ?? "";
  }

  private get factsKey(): string {
    return JSON.stringify({ ...this.facts, duration: this.isOver ? this.facts.duration : undefined });
  }

  private get facts(): Facts {
    const { facts } = this.content;
    const hasEnded = facts.state === "exited" || facts.state === "stopped";
    const isAlive = !hasEnded && (this.recorderPid ? exists(this.recorderPid) : this.recording.isRecorderAlive?.());
    // A later run may follow, or the end of this one.
    if (!isAlive && !this.hasCaughtUp) return { ...facts, state: "reading" };
    if (hasEnded) return facts;
    if (isAlive === undefined) return { ...facts, state: "unknown" };
    if (isAlive) return { ...facts, state: facts.state === "paused" ? "paused" : "running" };
    // A file without events has no end to be cut from. In one with them, the last may not have been read yet.
    if (this.recorderPid) return { ...facts, state: "unknown" };
    return { ...facts, state: this.isOver ? "cut" : this.sentState };
  }
}

/** Changes whenever the recording does. */
function versionOf(path: string): string {
  return JSON.stringify([path, eventsPath(path)].map(statOf).map((each) => [each?.ino, each?.size, each?.mtimeMs]));
}

async function isWorthFollowing(path: string, options: CommandOptions): Promise<boolean> {
  const stats = statOf(path);
  if (path === "-" || !stats?.isFile() || isFile(eventsPath(path))) return true;
  if (stats.size === 0 || Date.now() - stats.mtimeMs > RECENT_MS) return false;
  const recording = await openRecording(path, { ...options, onWarning: undefined });
  await recording.close();
  return !recording.isWhole;
}
