// Real shells, edited as people do, against what tmux shows for the same session.
import { mkdirSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { shown } from "../support/process";
import { Tmux } from "../support/tmux";

const SHELLS = {
  bash: "bash --noprofile --rcfile rc",
  zsh: "zsh -d",
  fish: "fish",
};
const AFTER_ECHO = ["C-a", "C-f", "C-f", "C-f", "C-f"];
const LONG = "abcdefghij".repeat(9);

test.each(Object.entries(SHELLS))("%s with editing, completion and Ctrl-R", async (name, shell) => {
  writeFileSync("rc", "PS1='\\[\\e[32m\\]$\\[\\e[m\\] '");
  writeFileSync(".zshrc", "PS1='%F{green}$%f '; bindkey -e");
  mkdirSync(".config/fish", { recursive: true });
  mkdirSync(".local/share/fish/generated_completions", { recursive: true });
  writeFileSync(".config/fish/config.fish", "set fish_greeting; function fish_prompt; echo '$ '; end");
  writeFileSync("unique-name.txt", "contents\n");
  const tmux = new Tmux(`transcript start -q log -- ${shell}`, { cols: 40, rows: 12, env: { TERM: "tmux-256color" } });
  const run = async (keys, result) => {
    tmux.press(...keys, "Enter");
    await tmux.expect(new RegExp(`\n${result}\n\\$$`));
  };
  await tmux.expect(/^\$$/m);
  await run(["echo wrld", "Left", "Left", "Left", "o", ...AFTER_ECHO, " hello"], "hello world");
  await run(["echo 漢字 oops", "C-w", "kept"], "漢字 kept");
  tmux.press("cat uniq", "Tab");
  await tmux.expect(/unique-name.txt/);
  await run([], "contents");
  await run([`echo ${LONG}`], LONG);
  await run(["Up", ...AFTER_ECHO, " edited"], `edited ${LONG}`);
  tmux.press("C-r", "hello");
  await tmux.expect(/hello world[\s\S]*hello world[\s\S]*hello world/);
  await run(name === "fish" ? ["Enter"] : [], "hello world");
  tmux.press("exit", "Enter");
  await tmux.expect(/THE-END/);

  const lines = (await shown("log"))
    .trimEnd()
    .split("\n")
    .map((line) => line.trimEnd());
  // tmux does not rejoin every row that an editor wrapped, so line ends are compared apart from the rest.
  expect(lines.join("").replaceAll(" ", "")).toBe(tmux.lines.slice(0, -1).join("").replaceAll(" ", ""));
  expect(lines.filter((line) => line.startsWith("$"))).toEqual([
    "$ echo hello world",
    "$ echo 漢字 kept",
    "$ cat unique-name.txt",
    `$ echo ${LONG}`,
    `$ echo edited ${LONG}`,
    "$ echo hello world",
    "$ exit",
  ]);
});

test("a real vim and a real clear leave one placeholder and all the text", async () => {
  const tmux = new Tmux("transcript start -q log -c 'echo before; clear; vim -u NONE -i NONE; echo after'");
  await tmux.expect(/~/);
  tmux.press(":q", "Enter");
  await tmux.expect(/THE-END/);
  expect(await shown("log")).toBe("before\n[full-screen program]\nafter\n");
});
