import { mkdirSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { contentOf } from "../support/page";
import { awaitFile, entries, read, recording, sh, shown, transcript, until } from "../support/process";
import { Tmux } from "../support/tmux";
import { Tty } from "../support/tty";

const everyFile = () =>
  readdirSync(".")
    .filter((name) => statSync(name).isFile())
    .map((name) => read(name))
    .join("");

test.each(["log", "log.cast"])("a secret split across writes leaves no trace in %s", async (file) => {
  const { out } = await transcript([
    "start",
    file,
    "--text",
    "text",
    "--redact",
    "hunter2",
    "-c",
    "printf 'is hun'; sleep 1; echo ter2; : hunter2; transcript mark at-hunter2",
  ]);
  expect([out, await shown(file), read("text")]).toEqual([
    "is hunter2\n",
    ...Array(2).fill("is [REDACTED]\n[mark: at-[REDACTED]]\n"),
  ]);
  expect(everyFile()).not.toContain("hunter2");
});

test("only what could become a secret is held back", async () => {
  const { out } = recording(`printf 'prompt: hun'; ${awaitFile("go")}`, ["--redact", "hunter\\d+"]);
  await until(() => out() === "prompt: hun");
  expect(read("log")).toBe("prompt: ");
});

test("a multi-line value is redacted on a terminal, where its LF becomes CRLF", async () => {
  const tty = new Tty(`exec transcript start -q log --redact-env KEY -- sh -c 'echo "<$KEY>"' "$KEY"`, {
    env: { KEY: "BEGIN (a+b)\nmiddle\nEND\n" },
  });
  await tty.exit();
  expect([read("log"), tty.screen]).toEqual(["<[REDACTED]\r\n>\r\n", expect.stringContaining("middle")]);
  expect(everyFile()).not.toContain("middle");
});

test("a secret that spans arguments is redacted in the header and in status", async () => {
  await transcript([
    "start",
    "log",
    "--redact",
    "--password \\S+",
    "--",
    "sh",
    "-c",
    "transcript status --json >status",
    "--password",
    "s3cret",
  ]);
  expect([entries()[0].command.at(-1), JSON.parse(read("status")).command.at(-1)]).toEqual([
    "[REDACTED]",
    "[REDACTED]",
  ]);
});

test("show and convert clean an existing recording; show even through colours", async () => {
  await recording(String.raw`echo "a $TOKEN"; printf 'b t0\033[1mken\n'`, [], { env: { TOKEN: "t0ken" } }).done;
  expect(
    (await transcript(["show", "log", "--color", "always", "--redact-env", "TOKEN"], { env: { TOKEN: "t0ken" } })).out,
  ).toBe("a [REDACTED]\nb [REDACTED]\n");
  for (const name of ["out.cast", "out.html", "out.txt", "out.raw", "out.ttyrec", "out.script"]) {
    await sh(`transcript convert log ${name} --redact t0ken`);
    expect([contentOf(name).includes("a [REDACTED]"), contentOf(name).includes("t0ken")]).toEqual([true, false]);
  }
});

test.each([
  [["--input"], "bob\n[REDACTED]\n"],
  [[], ""],
])("with %o, the recorded keys are %o, and never a password", async (flags, expected) => {
  const tty = new Tty(
    `exec transcript start -q log --redact t0ken ${flags} -- python3 -c 'import getpass; input("a?"); getpass.getpass("b?"); input("c?")'`,
  );
  await tty.expect("a?");
  await tty.enter("bob", "b?");
  await tty.enter("sesame", "c?");
  tty.type("t0ken\n");
  await tty.exit();
  expect(
    entries()
      .map(({ text }) => text ?? "")
      .join(""),
  ).toBe(expected);
  expect(everyFile()).not.toContain("sesame");
});

const SECRET = "zq9_x7Kp2Wm4Rt8Vb3Nc";
const ANY_PART = new RegExp([...SECRET.slice(4)].map((_, index) => SECRET.slice(index, index + 5)).join("|"));

test.each([
  ["bash --noprofile --rcfile rc", "typed"],
  ["bash --noprofile --rcfile rc", "pasted"],
  ["zsh -d", "typed"],
  ["zsh -d", "pasted"],
  ["fish", "typed"],
  ["fish", "pasted"],
])("in %s, a secret %s across the margin is in no text and no export", async (shell, how) => {
  writeFileSync("rc", "PS1='$ '");
  writeFileSync(".zshrc", "PS1='$ '");
  mkdirSync(".config/fish", { recursive: true });
  mkdirSync(".local/share/fish/generated_completions", { recursive: true });
  writeFileSync(".config/fish/config.fish", "set fish_greeting; function fish_prompt; echo '$ '; end");
  const env = { S: SECRET, TERM: "tmux-256color" };
  const tmux = new Tmux(`transcript start -q log --text text --redact-env S -- ${shell}`, { cols: 40, env });
  const line = `true ${"x".repeat(22)} ${SECRET}`;
  const shows = (text) => until(() => tmux.lines.join("").replaceAll(" ", "").endsWith(text.replaceAll(" ", "")));
  await tmux.expect(/^\$$/m);
  tmux.run("set-buffer", how === "pasted" ? line : line.slice(0, -SECRET.length), ";", "paste-buffer", "-p");
  for (let end = line.length - SECRET.length; how === "typed" && end < line.length; end++) {
    await shows(line.slice(0, end));
    tmux.type(line[end]);
  }
  await shows(line);
  tmux.press("Enter", "exit", "Enter");
  await tmux.expect(/THE-END/);
  expect(read("text").split("\n")[0]).toBe(`$ true ${"x".repeat(22)} [REDACTED]`);
  expect(read("text")).not.toMatch(ANY_PART);
  expect((await transcript(["show", "log", "--redact-env", "S"], { env })).out).not.toMatch(ANY_PART);
  expect((await transcript(["convert", "log", "out.raw", "--redact-env", "S"], { env })).status).toBe(0);
  expect(read("out.raw") + (await shown("out.raw"))).not.toMatch(ANY_PART);
});

test.each([
  [["start", "python3", "app.py", SECRET]],
  [["run", "--", `missing-${SECRET}`]],
  [["run", "--timeout", SECRET, "true"]],
  [["start", `no/${SECRET}/log`, "--", "true"]],
  [["show", SECRET]],
])("the message of %o holds no secret", async ([command, ...args]) => {
  const { status, err } = await transcript([command, "--redact-env", "S", ...args], { env: { S: SECRET } });
  expect([status > 0, err.includes("[REDACTED]"), err.includes(SECRET)]).toEqual([true, true, false]);
});

test("status --json escapes C1 controls", async () => {
  await recording("transcript status --json >status; : \x9b31m").done;
  expect([read("status").includes("\x9b"), String(JSON.parse(read("status")).command)]).toEqual([
    false,
    expect.stringContaining("\x9b31m"),
  ]);
});

test("--redact-secrets knows the recorder's variables", async () => {
  await recording('echo "a $DB_PASSWORD $PLAIN"', ["--redact-secrets"], {
    env: { DB_PASSWORD: SECRET, PLAIN: "not-secret-1" },
  }).done;
  expect(read("log")).toBe("a [REDACTED] not-secret-1\n");
});

const SENTENCE = "echo the quick brown fox jumps over the lazy dog again and again. ab=ab; sleep 99";

test.each(["--redact", "--stop-on", "--include", "--exclude"])("no pattern of %s outlasts --timeout", async (flag) => {
  const { status, err } = await recording(SENTENCE, ["--timeout", "1s", flag, "(\\w+\\s?)+=\\1"]).done;
  expect([[124, 125].includes(status), err]).toEqual([true, expect.stringContaining("takes too long")]);
  if (flag === "--redact") expect(read("log")).toBe("");
});
