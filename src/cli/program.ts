import { readFileSync } from "node:fs";
import { Command, CommanderError } from "commander";
import { packageFile, writeAll } from "../files";
import { withExamples } from "./examples";
import { print, say } from "./messages";

/** In the order of the help. Each is loaded only when it is needed, since start-up is part of every recording. */
const COMMANDS: Record<string, () => Promise<Command>> = {
  start: async () => (await import("./commands/start")).startCommand(),
  run: async () => (await import("./commands/run")).runCommand(),
  attach: async () => (await import("./commands/attach")).attachCommand(),
  wait: async () => (await import("./commands/wait")).waitCommand(),
  stop: async () => (await import("./commands/control")).controlCommand("stop"),
  pause: async () => (await import("./commands/control")).controlCommand("pause"),
  resume: async () => (await import("./commands/control")).controlCommand("resume"),
  mark: async () => (await import("./commands/control")).controlCommand("mark"),
  status: async () => (await import("./commands/status")).statusCommand(),
  show: async () => (await import("./commands/show")).showCommand(),
  summary: async () => (await import("./commands/summary")).summaryCommand(),
  list: async () => (await import("./commands/list")).listCommand(),
  commands: async () => (await import("./commands/commands")).commandsCommand(),
  search: async () => (await import("./commands/search")).searchCommand(),
  play: async () => (await import("./commands/play")).playCommand(),
  serve: async () => (await import("./commands/serve")).serveCommand(),
  convert: async () => (await import("./commands/convert")).convertCommand(),
  diagnose: async () => (await import("./commands/diagnose")).diagnoseCommand(),
  init: async () => (await import("./commands/init")).initCommand(),
  completion: async () => (await import("./commands/completion")).completionCommand(createProgram),
};

/** With the name of a command, the program has only that one. For `--version` it needs none. */
export async function createProgram(only?: string): Promise<Command> {
  const { version, description }: { version: string; description: string } = JSON.parse(
    readFileSync(packageFile("package.json"), "utf8"),
  );
  const program = new Command("transcript").description(description).version(version).enablePositionalOptions();
  withExamples(program, {
    "transcript start session.log": "record your shell until you exit",
    "transcript start job.log -- python3 app.py": "record a command, live",
    "transcript show job.log --timestamps": "read it as plain lines",
    "transcript commands session.log": "what you ran, and what failed",
    "transcript diagnose -- python3 app.py": "find out why its output is late",
  });
  const isKnown = only !== undefined && (Object.hasOwn(COMMANDS, only) || only === "--version" || only === "-V");
  for (const [name, create] of Object.entries(COMMANDS))
    if (!isKnown || name === only) program.addCommand(await create());
  for (const command of [program, ...program.commands]) {
    const help = `transcript ${command === program ? "" : `${command.name()} `}--help`;
    command.exitOverride().configureOutput({
      writeOut: print,
      writeErr: (text) => writeAll(2, text),
      outputError: (text) =>
        say(
          `${text
            .replace(/^error: /, "")
            .trim()
            .replaceAll("\n", " ")
            .replace(/\.$/, "")}; see \`${help}\``,
        ),
    });
  }
  return program;
}

export function isCommand(word: string): boolean {
  return word === "help" || Object.hasOwn(COMMANDS, word);
}

export function isCommanderExit(error: unknown): error is CommanderError {
  return error instanceof CommanderError;
}
