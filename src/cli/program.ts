import { Command, CommanderError } from "commander";
import { writeAll } from "../files";
import { withExamples } from "./examples";
import { print, say } from "./messages";

type Control = typeof import("./control");

/** In the order of the help. Each is loaded only when it is needed. */
const COMMANDS: Record<string, () => Command> = {
  start: () => (require("./start") as typeof import("./start")).startCommand(),
  run: () => (require("./run") as typeof import("./run")).runCommand(),
  stop: () => (require("./control") as Control).controlCommand("stop"),
  pause: () => (require("./control") as Control).controlCommand("pause"),
  resume: () => (require("./control") as Control).controlCommand("resume"),
  mark: () => (require("./control") as Control).controlCommand("mark"),
  status: () => (require("./status") as typeof import("./status")).statusCommand(),
  show: () => (require("./show") as typeof import("./show")).showCommand(),
  play: () => (require("./play") as typeof import("./play")).playCommand(),
  convert: () => (require("./convert") as typeof import("./convert")).convertCommand(),
  diagnose: () => (require("./diagnose") as typeof import("./diagnose")).diagnoseCommand(),
  completion: () => (require("./completion") as typeof import("./completion")).completionCommand(createProgram),
};

/** With the name of a command, the program has only that one. */
export function createProgram(only?: string): Command {
  const { version, description }: { version: string; description: string } = require("../../package.json");
  const program = new Command("transcript").description(description).version(version).enablePositionalOptions();
  withExamples(program, {
    "transcript start session.log": "record your shell until you exit",
    "transcript start job.log -- python3 app.py": "record a command, live",
    "transcript show job.log --timestamps": "read it as plain lines",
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

export function isCommanderExit(error: unknown): error is CommanderError {
  return error instanceof CommanderError;
}
