import { printable } from "../quote";
import { formatByteCount, formatDuration } from "../units";
import type { Report, TrialReport } from "./report";

const WIDTH = 79;
const NAME_WIDTH = 20;
const TIMELINE_WIDTH = 36;
const MAX_TRIALS = 6;
const MAX_FAILED_FIXES = 2;

function shortened(text: string, width: number): string {
  const safe = printable(text);
  return safe.length > width ? `${safe.slice(0, width - 3)}...` : safe;
}

function wrapped(text: string): string[] {
  return (printable(text).match(new RegExp(String.raw`\S.{0,${WIDTH - 1}}(?=\s|$)|\S+`, "g")) ?? []).map((line) =>
    line.trimEnd(),
  );
}

function timeline(trial: TrialReport, longest: number): string {
  const cellAt = (time: number): number => Math.min(TIMELINE_WIDTH - 1, Math.floor((time / longest) * TIMELINE_WIDTH));
  const cells = Array.from({ length: TIMELINE_WIDTH }, (_, cell): string =>
    cell <= cellAt(trial.duration) ? "." : " ",
  );
  for (const { time } of trial.arrivals) cells[cellAt(time)] = "#";
  const ending = trial.status === null ? "cut" : `exit ${trial.status}`;
  return `  ${shortened(trial.name, NAME_WIDTH).padEnd(NAME_WIDTH)} ${cells.join("")} ${formatByteCount(trial.bytes)}, ${ending}`;
}

function evidenceLines({ evidence, verdict }: Report): string[] {
  const { firstByte, firstByteExpected, longestDelay, blockSize, bytesLost, lostText, orders, stages } = evidence;
  if (firstByte === null && firstByteExpected === null) return [];
  const due = verdict !== "ok" && firstByteExpected !== null ? ` (due at ${formatDuration(firstByteExpected)})` : "";
  const facts = [
    `first byte ${firstByte === null ? "never" : `at ${formatDuration(firstByte)}`}${due}`,
    `longest delay ${formatDuration(longestDelay)}`,
    `block size ${formatByteCount(blockSize)}`,
    `${formatByteCount(bytesLost)} lost`,
  ];
  const labelled = (label: string, text: string): string => `${label} ${shortened(text, WIDTH - label.length - 1)}`;
  return [
    ...wrapped(`Through a pipe: ${facts.join(", ")}.`),
    ...(lostText ? [labelled("Lost:", lostText)] : []),
    ...(orders
      ? [labelled("Written:", orders.written.join(" | ")), labelled("Piped:  ", orders.piped.join(" | "))]
      : []),
    ...stages.slice(0, 3).map(({ stage, cure }) => `Stage: ${shortened(stage, 36)}  needs: ${printable(cure)}`),
  ];
}

/** A line to paste is never cut or respelt, and its newlines stay. */
function pasteable(command: string): string {
  return `  ${command.replace(/[^\n\t]+/g, printable)}`;
}

function fixLines({ fixes }: Report): string[] {
  const working = fixes.filter(({ verified }) => verified);
  const failed = fixes.filter(({ verified }) => !verified).slice(0, MAX_FAILED_FIXES);
  const source = [...working, ...failed].find((fix) => fix.source)?.source;
  const dockerfile = working.find((fix) => fix.dockerfile)?.dockerfile?.split("\n") ?? [];
  return [
    ...(working.length > 0
      ? ["Fixes, verified through a pipe:", ...working.map(({ command }) => pasteable(command))]
      : []),
    ...(failed.length > 0
      ? ["Tried, and did not help:", ...failed.map(({ command }) => `  ${shortened(command, WIDTH - 2)}`)]
      : []),
    ...(source ? wrapped(`In the source: ${source}`) : []),
    ...dockerfile.map((line) => `In a Dockerfile: ${printable(line)}`),
  ];
}

/** The report as one screen of text. */
export function render(report: Report): string {
  const trials = report.trials.slice(0, MAX_TRIALS);
  const longest = Math.max(...trials.map(({ duration }) => duration));
  const axis = `${"0s".padEnd(TIMELINE_WIDTH - formatDuration(longest).length)}${formatDuration(longest)}`;
  const sections = [
    [`Verdict: ${report.verdict}`, ...wrapped(report.summary)],
    [
      `${"Arrivals (#)".padEnd(NAME_WIDTH + 2)} ${axis}`,
      ...trials.map((trial) => timeline(trial, longest)),
      ...evidenceLines(report),
    ],
    [...fixLines(report), ...report.notes.flatMap((note) => wrapped(`Note: ${note}`))],
  ];
  return `${sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join("\n"))
    .join("\n\n")}\n`;
}
