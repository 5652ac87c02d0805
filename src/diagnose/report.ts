import { formatByteCount, formatDuration } from "../units";
import type { Culprit, Diagnosis } from "./diagnose";
import { piecesOf } from "./pieces";
import { STATIC } from "./programs";
import { type Trial, totalBytes } from "./trial";
import type { Verdict } from "./verdict";

const MAX_ARRIVALS = 200;
const MAX_LOST_TEXT = 8192;
const ORDER_LINES = 6;

export interface TrialReport {
  name: string;
  output: "pipe" | "pty";
  /** Seconds from the start of the trial, as are all times here. */
  firstByte: number | null;
  bytes: number;
  duration: number;
  /** Null if the trial was ended by us. */
  status: number | null;
  /** An even sample when there are many. */
  arrivals: { time: number; bytes: number }[];
}

/** What `diagnose --json` prints. */
export interface Report {
  verdict: Verdict;
  summary: string;
  evidence: {
    firstByte: number | null;
    /** When it comes if nothing holds it back. */
    firstByteExpected: number | null;
    longestDelay: number;
    /** The largest single arrival through the pipe. */
    blockSize: number;
    bytesLost: number;
    lostText: string | null;
    orders: { piped: string[]; written: string[] } | null;
    stages: Culprit[];
  };
  trials: TrialReport[];
  fixes: { command: string; verified: boolean; source: string | null; dockerfile: string | null }[];
  notes: string[];
}

function rounded(seconds: number): number {
  return Math.round(seconds * 1000) / 1000;
}

function firstByteOf(trial: Trial | undefined): number | null {
  return trial?.arrivals[0] ? rounded(trial.arrivals[0].time) : null;
}

function describeTrial(trial: Trial): TrialReport {
  const step = Math.ceil(trial.arrivals.length / MAX_ARRIVALS);
  return {
    name: trial.plan.name,
    output: trial.plan.output,
    firstByte: firstByteOf(trial),
    bytes: totalBytes(trial.arrivals),
    duration: rounded(trial.duration),
    status: trial.exit?.status ?? null,
    arrivals: trial.arrivals
      .filter((_, index) => index % step === 0)
      .map(({ time, data }) => ({ time: rounded(time), bytes: data.length })),
  };
}

function summaryOf({ finding, round }: Diagnosis): string {
  const delay = `${round.pipe.exit ? "up to" : "at least"} ${formatDuration(finding.delay)}`;
  const death = round.pipe.exit?.signal ? `dies of ${round.pipe.exit.signal}` : "exits without flushing";
  const summaries: Record<Verdict, string> = {
    ok: "Output arrives through a pipe as promptly as on a terminal.",
    "buffered-when-piped": `Through a pipe the command holds its output in a buffer, for ${delay}. On a terminal it does not.`,
    "partial-lines-held": `Text without a newline waits in a buffer, for ${delay}. A pty alone does not help.`,
    "buffered-in-pipeline": `A stage inside the pipeline holds lines back, for ${delay}, even on a terminal.`,
    "lost-on-exit": `The command ${death}, and ${formatByteCount(finding.loss?.bytes ?? 0)} still in its buffer never arrive.`,
    reordered:
      "Through a pipe the lines come in another order: one process buffers its own while another writes at once.",
    inconclusive: "The command printed nothing on stdout in any trial.",
  };
  return summaries[finding.verdict];
}

function notesOf({ subject, finding, round: { pipe }, kinds }: Diagnosis): string[] {
  const lastError = Buffer.concat(pipe.stderr.map(({ data }) => data))
    .toString()
    .trim()
    .split("\n")
    .at(-1);
  const isInconclusive = finding.verdict === "inconclusive";
  const notes = [
    subject.env.PYTHONUNBUFFERED &&
      "PYTHONUNBUFFERED is set here, which hides Python's buffering, and your service may not have it. To test without it, put `env -u PYTHONUNBUFFERED` before this command.",
    pipe.exit?.status &&
      !finding.loss &&
      `The command failed with status ${pipe.exit.status}${lastError ? `: ${lastError.slice(0, 200)}` : "."}`,
    isInconclusive &&
      !pipe.exit &&
      `It was still running after ${formatDuration(pipe.duration)}: try a longer --for, such as --for 1m.`,
    isInconclusive && "Try giving it input on stdin or its verbose flag, and check whether it logs to a file instead.",
    finding.verdict === "ok" && pipe.arrivals.length === 0 && "All its output is on stderr.",
    kinds.includes(STATIC) &&
      "It is a static binary, which stdbuf cannot reach; partial lines that it holds cannot be seen from outside.",
  ];
  return notes.filter((note) => typeof note === "string" && note !== "").map(String);
}

function ordersOf({ finding: { order, reference }, round }: Diagnosis): Report["evidence"]["orders"] {
  if (!order || !reference) return null;
  const from = Math.max(0, order.findIndex((index, at) => index !== at) - 1);
  const lines = (trial: Trial): string[] =>
    piecesOf(trial)
      .slice(from, from + ORDER_LINES)
      .map(({ text }) => text);
  return { piped: lines(round.pipe), written: lines(reference) };
}

export function toReport(diagnosis: Diagnosis): Report {
  const { finding, round, fixes, culprits } = diagnosis;
  return {
    verdict: finding.verdict,
    summary: summaryOf(diagnosis),
    evidence: {
      firstByte: firstByteOf(round.pipe),
      firstByteExpected: firstByteOf(finding.reference ?? round.pty),
      longestDelay: rounded(finding.delay),
      blockSize: round.pipe.arrivals.reduce((largest, { data }) => Math.max(largest, data.length), 0),
      bytesLost: finding.loss?.bytes ?? 0,
      lostText: finding.loss?.text.slice(0, MAX_LOST_TEXT) ?? null,
      orders: ordersOf(diagnosis),
      stages: culprits,
    },
    trials: [round.pipe, round.pty, round.unbuffered, ...fixes.map(({ trial }) => trial)].map(describeTrial),
    fixes: fixes.map(({ command, verified, source, dockerfile }) => ({
      command,
      verified,
      source: source ?? null,
      dockerfile: dockerfile || null,
    })),
    notes: notesOf(diagnosis),
  };
}
