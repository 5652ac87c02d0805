import type { Command } from "commander";
import { usageError } from "../../failure";
import { inheritedDescriptors } from "../../system/io/inherited";
import { withExamples } from "../examples";
import { addSessionOptions, runSession, type SessionFlags, sessionOptions } from "../options/session-options";
import { WrappingCommand } from "../options/wrapping-command";

export function runCommand(): Command {
  const command = new WrappingCommand("run");
  command.description("give a command a terminal, so that it prints live; no file").usage("[options] -- CMD ARG...");
  addSessionOptions(command);
  command.action((flags: SessionFlags) => {
    const inherited = inheritedDescriptors();
    const words = command.commandWords(flags.command, flags.login);
    if (words.length === 0)
      throw usageError("nothing to run: no command was given; write `transcript run -- CMD ARG...`");
    return runSession(sessionOptions(flags, words), inherited);
  });
  return withExamples(command, {
    "transcript run -- python3 app.py | tee app.txt": "get live output through a pipe",
    "transcript run --timestamps --timeout 10m -- make": "add times and a limit",
  });
}
