// What noting a shell's commands costs: each row is against `--no-commands`.
import { mkdirSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { now } from "../dist/units";
import { compare, each, median, ROUNDS } from "./measure";
import { SCRATCH, TRANSCRIPT, Window } from "./rig";

const PROMPT = "ready>";
const COMMANDS = 40;
/** Each editor sends this when it is ready for keys. */
const READY = "\x1b[?2004h";

function recorded(shell: string): Record<string, string[]> {
  mkdirSync(".config/fish", { recursive: true });
  mkdirSync(".local/share/fish/generated_completions", { recursive: true });
  writeFileSync(".bashrc", `PS1='${PROMPT} '`);
  writeFileSync(".zshrc", `PS1='${PROMPT} '`);
  writeFileSync(".config/fish/config.fish", `set fish_greeting; function fish_prompt; echo '${PROMPT} '; end`);
  const start = ["env", `HOME=${SCRATCH}`, ...TRANSCRIPT, "start", "-q", "log"];
  return { "--no-commands": [...start, "--no-commands", "--", shell], "with commands": [...start, "--", shell] };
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
