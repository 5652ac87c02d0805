// The start-up lines of `transcript init`, in real shells.
import { existsSync, mkdirSync, readdirSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { jsonLines, ROOT, read, shown, transcript, until } from "../support/process";
import { linesAndStatuses, RC, SHELLS, Shell, writeFiles } from "../support/shell";
import { Tmux } from "../support/tmux";

async function install(...words) {
  mkdirSync(".local/share/fish/generated_completions", { recursive: true });
  for (const shell of SHELLS) {
    const { out } = await transcript(["init", shell, ...words], { env: home() });
    writeFiles({ [RC[shell][0]]: `${out}${RC[shell][1]}` });
  }
}

const home = () => ({ HOME: process.cwd(), XDG_STATE_HOME: "" });
const logs = (folder = "my logs") =>
  existsSync(folder)
    ? readdirSync(folder)
        .filter((name) => name.endsWith(".log"))
        .map((name) => `${folder}/${name}`)
    : [];

async function open(line, env = {}) {
  const shell = new Shell(line, { env: { ...home(), SHELL: "/bin/sh", ...env } });
  await shell.expect("ready> ");
  return shell;
}

describe.each(SHELLS)("%s", (name) => {
  test("is recorded whatever an ended recording left, and one exit gives its status", async () => {
    await install("my logs/", "-q");
    const shell = await open(`exec ${name}`, {
      TRANSCRIPT_SESSION: "/gone",
      TRANSCRIPT_CONTROL: "/1-a.sock",
      TRANSCRIPT_SHELLS: "3",
    });
    await shell.run("env | grep -c STARTING=");
    expect(await shell.leave("exit 127")).toBe(127);
    expect([logs().length, await linesAndStatuses(logs()[0])]).toEqual([
      1,
      [
        ["env | grep -c STARTING=", 1],
        ["exit 127", 127],
      ],
    ]);
  });

  test.each(SHELLS)("has the commands of a nested %s noted in the same recording", async (inner) => {
    await install("my logs/", "-q");
    const shell = await open(`exec ${name}`);
    await shell.run(inner, "false", "exit 3", "true");
    await shell.leave();
    expect([logs().length, await linesAndStatuses(logs()[0])]).toEqual([
      1,
      [
        [inner, null],
        ["false", 1],
        ["exit 3", 3],
        ["true", 0],
        ["exit 0", 0],
      ],
    ]);
  });

  test.each([
    ["the folder cannot be made", "touch 'my logs';"],
    ["the program is broken", "PATH=$PWD/broken:$PATH;"],
  ])("stays usable if %s", async (_, before) => {
    await install("my logs/");
    writeFiles({ "broken/transcript": "#!/bin/sh\nexit 1" });
    const shell = await open(`chmod +x broken/*; ${before} exec ${name}`);
    expect(shell.screen).toContain("not being recorded");
    expect(await shell.leave("exit 4")).toBe(4);
  });

  test("finds the default folder when it starts", async () => {
    await install();
    await (await open(`exec ${name}`, { XDG_STATE_HOME: `${process.cwd()}/my state` })).leave();
    expect(logs("my state/transcript").length).toBe(1);
  });

  test("is left alone when it runs a command", async () => {
    await install("my logs/");
    await new Shell(`exec ${name} -ic 'echo ran >ran'`, { env: home() }).exit();
    expect([read("ran"), logs()]).toEqual(["ran\n", []]);
  });

  test("shows tmux its folder, and each pane gets a recording", async () => {
    await install("my logs/", "-q");
    const tmux = new Tmux(name, { env: home() });
    await tmux.expect(/ready>/);
    tmux.run("split-window", `exec ${name}`);
    await until(() => logs().length === 2);
    await tmux.expect(/ready>/);
    tmux.press("cd /usr/share", "Enter");
    await until(() => tmux.run("display", "-p", "#{pane_current_path}").includes("/usr/share"));
    expect(logs().length).toBe(2);
  });
});

test("a login bash keeps what its profile adds after .bashrc, and the default folder is searched", async () => {
  await install(
    ...read(`${ROOT}/docs/recording.md`)
      .match(/^transcript init bash (.*)/m)[1]
      .split(" "),
  );
  writeFiles({ ".profile": `PATH=$TESTS_PATH\n. ~/.bashrc\nPATH=/late:$PATH` });
  const shell = await open("TESTS_PATH=$PATH exec bash -l");
  await shell.run("echo $PATH | cut -d: -f1");
  await shell.leave();
  const objects = async (...args) => jsonLines((await transcript([...args, "--json"], { env: home() })).out);
  expect(await objects("search", "^/late$")).toMatchObject([{ number: 1 }]);
  expect(await objects("list")).toMatchObject([
    { file: expect.stringContaining("/.local/state/transcript/"), status: 0 },
  ]);
  expect(await objects("commands")).toMatchObject([{ status: 0 }, { command: "exit 0" }]);
});

test.each([["--nonsense"], ["--keep", "soon"], ["-c", "ls"], ["--silent"], ["--detach"]])(
  "init refuses %s",
  async (...words) => {
    expect(await transcript(["init", "bash", "logs/", ...words])).toMatchObject({
      status: 2,
      out: "",
      err: expect.stringContaining("cannot use"),
    });
  },
);

test("the recorder follows the shell's folder, and its own files stay where they were", async () => {
  const shell = await Shell.start("bash", { flags: "--text text --rotate 1K" });
  await shell.run("cd /usr/share", "seq 1000", "p=${TRANSCRIPT_CONTROL##*/}; readlink /proc/${p%-*}/cwd");
  await shell.leave();
  for (const file of ["log", "text"]) expect(await shown(file, "--rotated")).toMatch(/\n1000\n.*\n\/usr\/share\n/);
});

test("a hook behind the usual guard is added once, and `set -a` exports no function of ours", async () => {
  const rc =
    'set -a; hook() { echo >>prompts; }; [[ ";${PROMPT_COMMAND[*]:-};" == *";hook;"* ]] || PROMPT_COMMAND="hook${PROMPT_COMMAND:+;$PROMPT_COMMAND}"';
  const shell = await Shell.start("bash", { rc });
  await shell.run("source .bashrc", "env | grep -c ^BASH_FUNC___tr >exported");
  await shell.leave();
  expect([read("prompts"), read("exported")]).toEqual(["\n\n\n", "0\n"]);
});

test("in fish, a job that is stopped again after fg has the status of a stop", async () => {
  const shell = await Shell.start("fish");
  await shell.begin(`sh -c 'trap "echo AWA""KE" CONT; echo ASL""EEP; while :; do sleep .05; done'`, "ASLEEP");
  await shell.signalKey("\x1a");
  await shell.expect("\x1b[?2004h");
  await shell.begin("fg", "AWAKE");
  await shell.signalKey("\x1a");
  await shell.expect("\x1b[?2004h");
  await shell.leave("kill -9 %1; while jobs -q; sleep .01; end; exec true");
  expect((await linesAndStatuses())[1]).toEqual(["fg", 148]);
});

test.each([
  ["bash", "PS1='ready> ' exec dash", "", /start-up file/],
  ["bash", "", "--no-commands", /--no-commands/],
  ["bash", "", "", /no command was entered/],
])("`commands` says why %s with [%s] %s has none", async (name, rc, flags, cause) => {
  const shell = await Shell.start(name, { rc, flags });
  shell.type("\x04");
  await shell.exit();
  expect((await transcript(["commands", "log"])).err).toMatch(cause);
});
