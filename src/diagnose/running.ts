// `diagnose --pid`: a verdict from watching a job that is already running. Nothing is tried, so no fix is verified.
import { Failure } from "../failure";
import { commandLine } from "../quote";
import { type HeldOutput, heldOutput } from "../system/held-output";
import { exists, processInfo } from "../system/processes";
import { describeBlockage, nameOf, whySilent } from "../system/silence";
import {
  descriptorAt,
  farEnds,
  type ProcessState,
  readersOf,
  type Snapshot,
  snapshot,
  withDescendants,
  withPipelines,
  writtenSince,
} from "../system/snapshot";
import type { Environment } from "../system/spawn";
import { formatByteCount, formatDuration, now, sleep } from "../units";
import { NOTICEABLE } from "./compare";
import { SMALLEST_BLOCK } from "./doubts";
import { sourceAdvice } from "./explain";
import { isNamedLikeALog } from "./files";
import { languageOf } from "./languages";
import { describeProcesses } from "./process-report";
import { identify, STATIC } from "./programs";
import { emptyReport, MAX_TEXT, type Report } from "./report";
import { endWaiter, StuckWatch } from "./stalls";
import type { Verdict } from "./verdict";

const LOOK_MS = 200;
/** Text that is in a buffer at two looks this far apart is being held. */
const HELD_MS = 600;
/** The shortest watch in which a process can be seen to be stuck. */
const SHORTEST_WATCH = 1.4;

interface Held {
  state: ProcessState;
  fd: number;
  text: string;
}

interface Watched {
  first: Snapshot;
  last: Snapshot;
  seconds: number;
  stuckWatch: StuckWatch;
  /** Undefined for a process whose memory is closed to us. */
  buffers: Map<number, HeldOutput | undefined>;
  held: Held[];
}

export async function diagnoseRunning(pid: number, seconds: number, env: Environment): Promise<Report> {
  if (!exists(pid)) throw new Failure(`cannot diagnose process ${pid}: there is none with that id`);
  if (!processInfo(process.pid))
    return emptyReport(
      "inconclusive",
      "This system has no /proc to look into. Run `transcript diagnose -- CMD` instead.",
    );
  const watched = await watch(pid, Math.max(seconds, SHORTEST_WATCH));
  const report = judgeRunning(pid, watched, env);
  return {
    ...report,
    notes: [...report.notes, ...unseen(watched)],
    processes: describeProcesses(watched.first, watched.last),
  };
}

/** The job, the rest of its pipelines, and whoever else should be reading its output. */
function look(pid: number): Snapshot {
  const job = snapshot(withPipelines(withDescendants([pid])).filter((each) => each !== process.pid));
  const pipes = job.flatMap(({ descriptors }) =>
    descriptors.filter(({ fd, kind }) => kind === "pipe" && (fd === 1 || fd === 2)),
  );
  const readers = new Set([...new Set(pipes.map(({ target }) => target))].flatMap(readersOf));
  return [...job, ...snapshot([...readers].filter((reader) => !job.some((each) => each.pid === reader)))];
}

async function watch(pid: number, seconds: number): Promise<Watched> {
  const startedAt = now();
  const stuckWatch = new StuckWatch();
  const first = look(pid);
  const readBuffers = (all: Snapshot): Watched["buffers"] =>
    new Map(all.map((each) => [each.pid, heldOutput(each.pid)]));
  let last = first;
  for (; now() - startedAt < seconds - HELD_MS / 1000; last = look(pid)) {
    stuckWatch.look(last, now());
    await sleep(LOOK_MS);
  }
  const earlier = readBuffers(last);
  await sleep(HELD_MS);
  last = look(pid);
  stuckWatch.look(last, now());
  const buffers = readBuffers(last);
  const held = last.flatMap((state) =>
    [...(buffers.get(state.pid) ?? [])].flatMap(([fd, text]) => {
      const before = earlier.get(state.pid)?.get(fd);
      const rate = writtenSince(first, state) / (now() - startedAt);
      // A block may have gone out between the two looks. That is no comfort if it takes long to fill.
      const isHeld = before && text && (text.startsWith(before) || rate < SMALLEST_BLOCK / NOTICEABLE);
      return isHeld && descriptorAt(state, fd)?.isForWriting ? { state, fd, text } : [];
    }),
  );
  return { first, last, seconds: now() - startedAt, stuckWatch, buffers, held };
}

function judgeRunning(pid: number, watched: Watched, env: Environment): Report {
  const { first, last, stuckWatch, held, buffers } = watched;
  const members = withDescendants([pid]);
  const job = last.filter((state) => members.includes(state.pid));
  if (!job.some((state) => state.pid === pid)) return emptyReport("inconclusive", `Process ${pid} has ended.`);
  const { stuck } = stuckWatch;
  if (stuck) {
    const advice = sourceAdvice("stuck", languageOf(stuck.readers[0]?.executable ?? "", env));
    return emptyReport("stuck", `${describeBlockage(stuck)}.`, advice);
  }
  const onStdout = held.find(({ fd }) => fd === 1);
  if (onStdout) return heldReport(onStdout, last, env);
  const stage = endWaiter(last);
  if (stage) {
    const report = emptyReport("waits-for-end", `\`${stage.stage}\` prints nothing until its input ends.`);
    return { ...report, evidence: { ...report.evidence, stages: [stage] } };
  }
  const inLog = held.find(({ state, fd }) => isNamedLikeALog(descriptorAt(state, fd)?.target ?? ""));
  const writers = job.filter((state) => hasPrinted(first, state));
  const inFile =
    inLog ?? (writers.length > 0 ? undefined : held.find(({ state, fd }) => descriptorAt(state, fd)?.kind === "file"));
  if (inFile) return heldReport(inFile, last, env);
  const time = formatDuration(watched.seconds);
  if (writers.length === 0) {
    const why = whySilent(job);
    const report = emptyReport("inconclusive", `No output was seen in ${time}${why ? `: ${why}` : ""}.`);
    return {
      ...report,
      notes: [...job.flatMap((state) => bufferNote(state, watched, env)), "To watch for longer, add --for 1m."],
    };
  }
  // Less than a block cannot have come from a full buffer.
  const isPrompt = (state: ProcessState): boolean =>
    buffers.get(state.pid)?.has(1) || writtenSince(first, state) < SMALLEST_BLOCK;
  return writers.every(isPrompt)
    ? emptyReport("ok", `It wrote during the ${time} that it was watched, and no text was found waiting.`)
    : emptyReport("inconclusive", `It wrote during the ${time} that it was watched, but more may wait in its buffers.`);
}

/** What is known of the stdout of a process that holds nothing that we could find. */
function bufferNote(state: ProcessState, { buffers }: Watched, env: Environment): string[] {
  if (buffers.get(state.pid)?.has(1)) return [`No text waits in the stdout buffer of ${nameOf(state)}.`];
  const advice = sourceAdvice("buffered-when-piped", languageOf(state.executable ?? "", env));
  if (!advice || descriptorAt(state, 1)?.kind === "terminal") return [];
  return [
    `No stdout buffer of ${nameOf(state)} was found; only glibc's and CPython's can be. If it has one, this cures it: ${advice}`,
  ];
}

/** For a file that is exact. For a pipe or a terminal, the kernel counts only all its writes together. */
function hasPrinted(before: Snapshot, state: ProcessState): boolean {
  const earlier = before.find(({ pid }) => pid === state.pid);
  return [1, 2].some((fd) => {
    const { kind, position } = descriptorAt(state, fd) ?? {};
    if (!earlier || !kind || kind === "other") return false;
    if (kind === "file") return position !== descriptorAt(earlier, fd)?.position;
    const writesElsewhere = state.descriptors.some(
      (each) =>
        each.fd > 2 &&
        each.kind === "file" &&
        each.isForWriting &&
        each.position !== descriptorAt(earlier, each.fd)?.position,
    );
    return fd === 1 && !writesElsewhere && state.written > earlier.written;
  });
}

function heldReport({ state, fd, text }: Held, all: Snapshot, env: Environment): Report {
  const { kind, target } = descriptorAt(state, fd) ?? {};
  const isFilter = farEnds(all, state, descriptorAt(state, 0)).length > 0 && kind === "pipe";
  let verdict: Verdict = isFilter ? "buffered-in-pipeline" : "buffered-when-piped";
  if (kind === "file") verdict = "buffered-in-file";
  else if (!text.includes("\n")) verdict = "partial-lines-held";
  else if (kind === "terminal") verdict = "all-at-exit";
  const place = kind === "file" ? target : `its ${kind === "terminal" ? kind : "pipe"}`;
  const summary = `${nameOf(state)} holds ${formatByteCount(Buffer.byteLength(text))} in a buffer, and has not written them to ${place}. They are lost if it is killed.`;
  const advice = sourceAdvice(verdict, languageOf(state.executable ?? "", env), fd === 1);
  const report = emptyReport(verdict, summary, advice);
  const command = fd === 1 && verdict !== "all-at-exit" ? unbuffered(state, text, env) : undefined;
  return {
    ...report,
    evidence: {
      ...report.evidence,
      file: kind === "file" ? (target ?? null) : null,
      waitingText: text.slice(-MAX_TEXT),
    },
    fixes: command ? [{ command, verified: false, source: advice ?? null, dockerfile: null }] : [],
  };
}

function unbuffered({ executable = "", argv }: ProcessState, held: string, env: Environment): string | undefined {
  const kind = identify(executable, env)?.kind;
  const { variable, flags, usesStdio } = kind ?? {};
  if (variable) return `${variable.join("=")} ${commandLine(argv)}`;
  if (flags) return commandLine(argv.toSpliced(1, 0, ...flags));
  return usesStdio && kind !== STATIC
    ? `stdbuf ${held.includes("\n") ? "-oL" : "-o0"} ${commandLine(argv)}`
    : undefined;
}

function unseen({ last, buffers }: Watched): string[] {
  const names = (states: Snapshot): string => states.map(nameOf).join(", ");
  const hidden = last.filter(({ executable }) => !executable);
  const closed = last.filter(({ executable, pid }) => executable && !buffers.get(pid));
  const notes: string[] = [];
  if (hidden.length > 0)
    notes.push(
      `The files, pipes and buffers of ${names(hidden)} could not be seen. Run this as its user, or with sudo.`,
    );
  if (closed.length > 0) {
    notes.push(
      `The buffers of ${names(closed)} could not be read. Run this with sudo, or allow it with \`sysctl kernel.yama.ptrace_scope=0\`; in Docker, add --cap-add SYS_PTRACE.`,
    );
  }
  return notes;
}
