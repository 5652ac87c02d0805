import { readFileSync } from "node:fs";
import { Command, CommanderError } from "commander";
import { packageFile, writeAll } from "../files";
import { commandsCommand } from "./commands/commands";
import { completionCommand } from "./commands/completion";
import { controlCommand } from "./commands/control";
import { convertCommand } from "./commands/convert";
import { diagnoseCommand } from "./commands/diagnose";
import { playCommand } from "./commands/play";
import { runCommand } from "./commands/run";
import { searchCommand } from "./commands/search";
import { serveCommand } from "./commands/serve";
import { showCommand } from "./commands/show";
import { startCommand } from "./commands/start";
import { statusCommand } from "./commands/status";

import { withExamples } from "./examples";
import { print, say } from "./messages";

/** In the order of the help. */
const COMMANDS: Record<string, () => Command> = {
  start: startCommand,
  run: runCommand,
  stop: () => controlCommand("stop"),
  pause: () => controlCommand("pause"),
  resume: () => controlCommand("resume"),
  mark: () => controlCommand("mark"),
  status: statusCommand,
  show: showCommand,
  commands: commandsCommand,
  search: searchCommand,
  play: playCommand,
  serve: serveCommand,
  convert: convertCommand,
  diagnose: diagnoseCommand,
  completion: () => completionCommand(createProgram),
};

/** With the name of a command, the program has only that one. */
export function createProgram(only?: string): Command {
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
  const isKnown = only !== undefined && Object.hasOwn(COMMANDS, only);
  for (const [name, create] of Object.entries(COMMANDS)) if (!isKnown || name === only) program.addCommand(create());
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
