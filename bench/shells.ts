// What noting a shell's commands costs: each row is against `--no-commands`.
import { setTimeout as sleep } from "node:timers/promises";
import { now } from "../dist/units";
import { compare, each, median, ROUNDS } from "./measure";
import { PROMPT, READY, recordedShell, Window } from "./rig";

const COMMANDS = 40;

function recorded(shell: string): Record<string, string[]> {
  return {
    "--no-commands": recordedShell(shell, "log", "--no-commands"),
    "with commands": recordedShell(shell, "log"),
  };
}

async function inShell(argv: string[], measure: (window: Window, startUp: number) => Promise<number>): Promise<number> {
  const startedAt = now();
  const window = new Window(argv);
  window.expect(PROMPT);
  const result = await measure(window, now() - startedAt);
  window.pty.input.write(Buffer.from("exit\r"));
  await window.readToEnd();
  window.pty.close();
  return result;
}

async function promptTime(window: Window, keys: string): Promise<number> {
  const times: number[] = [];
  for (let count = 0; count < COMMANDS; count++) {
    window.pty.input.write(Buffer.from(keys));
    await sleep(15);
    while (window.read(1).length > 0);
    const typedAt = now();
    window.pty.input.write(Buffer.from("\r"));
    window.expect(READY);
    times.push(now() - typedAt);
  }
  return median(times);
}

export const SHELL_ROWS: Record<string, () => Promise<void>> = {
  async prompt() {
    const lines = [
      ["bash", "true"],
      ["bash", "tre\x02u"],
      ["zsh", "true"],
      ["fish", "true"],
    ] as const;
    for (const [shell, keys] of lines) {
      await compare(
        `${shell}, from Enter to the next prompt${keys === "true" ? "" : ", on a line that was edited"}`,
        each(recorded(shell), (argv) => inShell(argv, (window) => promptTime(window, keys))),
        Math.min(ROUNDS, 5),
      );
    }
  },
  async shell() {
    for (const shell of ["bash", "zsh", "fish"]) {
      const startUp = (argv: string[]): Promise<number> => inShell(argv, async (_, seconds) => seconds);
      await compare(`${shell}, to its first prompt`, each(recorded(shell), startUp), ROUNDS * 3);
    }
  },
};
