import { writeFileSync } from "node:fs";
import { bytesWriter, EntriesWriter } from "../../dist/recording/formats/events-file";
import { output, start } from "./events";

export const NOON = Date.UTC(2026, 0, 2, 12);

/** Writes `log` and `log.events` with the product's own writer. */
export function writeRecording(events, file = "log") {
  const [bytes, entries] = [[], []];
  const sinks = [bytesWriter((data) => bytes.push(data)), new EntriesWriter((line) => entries.push(line))];
  for (const event of events) for (const sink of sinks) sink.write(event);
  for (const sink of sinks) sink.end();
  writeFileSync(file, Buffer.concat(bytes));
  writeFileSync(`${file}.events`, entries.join(""));
}

/** A finished run that began at noon. Each step is `[seconds, text]` or an event. */
export function writeRun(steps, header = {}) {
  const events = steps.map((step) => (Array.isArray(step) ? output(step[1], step[0]) : step));
  const first = start({
    startedAt: NOON,
    command: ["demo"],
    size: { cols: 80, rows: 24 },
    translated: false,
    ...header,
  });
  writeRecording([first, ...events, { type: "exit", time: events.at(-1)?.time ?? 0, status: 0 }]);
}

export function castText(header, ...events) {
  return [header, ...events].map((line) => `${typeof line === "string" ? line : JSON.stringify(line)}\n`).join("");
}

export const V2 = { version: 2, width: 80, height: 24 };
export const V3 = { version: 3, term: { cols: 80, rows: 24 } };

/** A shell's run. Each command is `[line, output, status]`, starts ten seconds after the last, and takes two. */
export function writeCommands(commands, cwd = "/work") {
  const steps = commands.flatMap(([line, text, status], index) => {
    const time = 10 * (index + 1);
    const pieces = text.match(/[\s\S]{1,60000}/g) ?? [];
    return [
      [time - 8, "$ "],
      [time - 1, `${line.replaceAll("\x1b", "^[")}\n`],
      { type: "command", time, line, cwd },
      ...pieces.map((piece) => [time + 1, piece]),
      ...(status === undefined ? [] : [{ type: "command-end", time: time + 2, status }]),
    ];
  });
  writeRun([{ type: "shell", time: 0, name: "bash" }, ...steps], { command: ["bash"], interactive: true });
}
