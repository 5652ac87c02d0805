import { homedir } from "node:os";
import { Command } from "commander";
import { attempt } from "../../failure";
import { findCommands, NO_COMMANDS } from "../../playback/commands/find";
import { jsonLine } from "../../quote";
import { type CommandRecord, hasFailed } from "../../text/commands/command-record";
import { formatDuration, formatLocalTime } from "../../units";
import { withExamples } from "../examples";
import { print, say } from "../messages";
import { addReadOptions, namedOrEnclosing, OPTIONAL_RECORDING_HELP, type ReadFlags } from "../options/read-options";
import { addSecretOptions, redactor, type SecretFlags } from "../options/secret-options";
import { table } from "../table";

interface CommandsFlags extends ReadFlags, SecretFlags {
  failed?: boolean;
  json?: boolean;
}

const UNKNOWN = "-";

export function commandsCommand(): Command {
  const command = new Command("commands")
    .description("list the commands of a recording")
    .argument("[FILE]", OPTIONAL_RECORDING_HELP)
    .option("--failed", "only those with a status other than 0")
    .option("--json", "one object a line: number, command, cwd, status, time, elapsed, duration");
  addReadOptions(command);
  addSecretOptions(command);
  command.action(run);
  return withExamples(command, {
    "transcript commands session.log": "what was run, when, and how it ended",
    "transcript commands session.log --failed": "what failed; `transcript show --failed` adds its output",
  });
}

async function run(given: string | undefined, flags: CommandsFlags): Promise<void> {
  const file = await namedOrEnclosing(given);
  const { list } = await findCommands(file, { ...flags, redactor: redactor(flags), onWarning: say });
  const chosen = flags.failed ? list.all.filter(hasFailed) : list.all;
  if (list.all.length === 0) say(`no commands in ${file}: ${NO_COMMANDS}`);
  if (flags.json) print(chosen.map(jsonLine).join(""));
  else if (chosen.length > 0) print(commandTable(chosen));
}

function commandTable(commands: readonly CommandRecord[]): string {
  const home = attempt(homedir);
  const times = commands.map(({ time }) => time && formatLocalTime(Date.parse(time)).slice(0, 19));
  const isOneDay = new Set(times.map((time) => time?.slice(0, 10))).size === 1;
  const rows = commands.map(({ number, elapsed, duration, status, cwd, command }, index) => [
    String(number),
    times[index]?.slice(isOneDay ? 11 : 0) ?? (elapsed === null ? UNKNOWN : `+${formatDuration(elapsed)}`),
    duration === null ? UNKNOWN : formatDuration(duration),
    String(status ?? UNKNOWN),
    home && home !== "/" && `${cwd}/`.startsWith(`${home}/`) ? `~${cwd?.slice(home.length)}` : (cwd ?? UNKNOWN),
    command ?? UNKNOWN,
  ]);
  return table([["#", "TIME", "DURATION", "STATUS", "DIRECTORY", "COMMAND"], ...rows]);
}
