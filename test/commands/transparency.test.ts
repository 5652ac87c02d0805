// A shell with our hooks, against the same shell without them.
import { rmSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { read, sh, shown } from "../support/process";
import { commandsOf, linesAndStatuses, SHELLS, Shell, writeFiles } from "../support/shell";

const HISTORIES = [".bash_history", ".zsh_history", ".local/share/fish/fish_history"];

/** Runs the lines both ways. The user's files and hooks write to `seen`. Returns that. */
async function compare(name, options, lines) {
  const results = [];
  for (const flags of ["--no-commands", ""]) {
    for (const file of ["seen", "log", "log.events", ...HISTORIES]) rmSync(file, { force: true });
    const shell = await Shell.start(name, { ...options, flags });
    // An editor draws a line differently when it finds the keys waiting.
    for (const line of lines) {
      await shell.run(line);
      if (name === "bash") await shell.expect(options.prompt ?? "ready> ");
    }
    await shell.leave();
    const history = HISTORIES.map((file) =>
      read(file)
        .replace(/when: \d+|paths:\n( +- .*\n)+/g, "")
        .replace(/\s+/g, " "),
    );
    // fish colours a line in the background, and so never draws it the same way twice.
    const bytes = name === "fish" ? await shown("log") : [read("log"), shell.screen];
    results.push({ seen: read("seen"), history, bytes });
  }
  expect(results[1]).toEqual(results[0]);
  expect((await linesAndStatuses()).map(([line]) => line)).toEqual([...lines, "exit 0"]);
  return results[1].seen;
}

const ENVIRONMENT = "env | grep -v -e ^TRANSCRIPT_CONTROL= -e ^_= | sort >>~/seen; ls /proc/self/fd >>~/seen";
const PROBES = {
  bash: [
    "true last; false | (exit 3)",
    'echo "$? ${PIPESTATUS[*]} $_ $-" >>seen',
    "history >>seen; trap -p >>seen; shopt >>seen; set -o >>seen; echo $PS1$HISTFILE$MAILCHECK >>seen",
  ],
  zsh: [
    "true last; false | (exit 3)",
    'echo "$? $pipestatus $_ $-" >>seen',
    "history >>seen; setopt >>seen; sched >>seen; echo $PS1${ZDOTDIR-unset} >>seen",
  ],
  fish: ["true last; false | sh -c 'exit 3'", 'echo "$status $pipestatus" >>seen', "history >>seen"],
};
const HOOKS = {
  bash: `PROMPT_COMMAND='echo "prompt $? \${PIPESTATUS[*]} $_" >>seen'; PROMPT_COMMAND+=('echo "second $?" >>seen'); PS0='[0]'; trap 'echo error >>seen' ERR; set -u; : ~/.bashrc`,
  zsh: `HISTFILE=~/.zsh_history; SAVEHIST=9; precmd() { echo "precmd $? $pipestatus" >>seen }; a() { echo "a $? $pipestatus" >>seen }; b() { echo "b $1" >>seen }; precmd_functions=(a); preexec_functions=(b); setopt nounset`,
  fish: 'function a --on-event fish_postexec; echo "a $status $pipestatus" >>seen; end; function b --on-event fish_preexec; echo "b $argv" >>seen; end',
};

describe.each(SHELLS)("%s", (name) => {
  test.each([
    ["no hooks", ""],
    ["hooks of its own", HOOKS[name]],
  ])("with %s keeps its statuses, history, options, environment and bytes", async (_, rc) => {
    expect(await compare(name, { rc }, [...PROBES[name], ENVIRONMENT])).toMatch(/^3 1 3/m);
  });

  test("starts no process for a prompt or a built-in command", async () => {
    const shell = await Shell.start(name, { rc: HOOKS[name] });
    const pid = name === "fish" ? "$fish_pid" : "$$";
    // A child's page faults are added to its parent's once it has been waited for.
    const faults = `read -r a </proc/${pid}/stat; echo $a >>faults`.replace(
      "read -r",
      name === "fish" ? "read" : "read -r",
    );
    await shell.run("true", faults, "true", "echo a", faults, "/bin/true", faults);
    await shell.leave();
    const [first, second, third] = read("faults")
      .trim()
      .split("\n")
      .map((line) => line.split(" ")[10]);
    expect(second).toBe(first);
    expect(third).not.toBe(first);
  });
});

describe("start-up files run once and in order", () => {
  const noting = (...names) =>
    Object.fromEntries(
      names.map((name) => [name, `echo ${name} >>~/seen; PS1='ready> '; env | grep -i -e ^ENV= -e ^ZDOTDIR= >>~/seen`]),
    );
  const STATE = { bash: PROBES.bash[2], zsh: PROBES.zsh[2] };

  test.each([
    ["bash", "", ".bashrc"],
    ["bash", "-l", ".bash_login"],
    ["bash", "--login -i", ".bash_login"],
    ["bash", "--rcfile custom", "custom"],
    ["bash", "--noprofile --init-file custom -i", "custom"],
    ["bash", "--norc", ""],
    ["bash", "--noprofile -l", ""],
    ["zsh", "", ".zshenv .zshrc"],
    ["zsh", "-l", ".zshenv .zprofile .zshrc .zlogin .zlogout"],
    ["zsh", "-f", ""],
  ])("%s %s", async (name, args, files) => {
    writeFiles(
      noting(".bashrc", ".bash_login", ".profile", "custom", ".zshenv", ".zprofile", ".zshrc", ".zlogin", ".zlogout"),
    );
    const seen = await compare(name, { rc: null, args, env: { PS1: "ready> " } }, [STATE[name], ENVIRONMENT]);
    expect(seen.match(/^(\.\w+|custom)$/gm)?.join(" ") ?? "").toBe(files);
  });

  test("zsh with a ZDOTDIR, given or set on the way", async () => {
    writeFiles({ ...noting("given/.zshrc", "set/.zshrc"), "given/.zshenv": "", ".zshenv": "ZDOTDIR=~/set" });
    expect(await compare("zsh", { rc: null, env: { ZDOTDIR: "given" } }, [ENVIRONMENT])).toMatch(
      /^given\/.zshrc\nZDOTDIR=given\n/,
    );
    expect(await compare("zsh", { rc: null }, [ENVIRONMENT])).toMatch(/^set\/.zshrc\n/);
  });

  test("a login bash keeps the user's ENV and HISTFILE", async () => {
    writeFiles(noting(".profile"));
    const env = { ENV: "it's mine", HISTFILE: ".zsh_history" };
    expect(await compare("bash", { rc: null, args: "-l", env }, [STATE.bash, ENVIRONMENT])).toContain("ENV=it's mine");
  });

  test.each(["", "-l", "-C 'echo given >>seen'"])("fish %s", async (args) => {
    writeFiles({ ".config/fish/conf.d/first.fish": "echo first >>seen" });
    expect(await compare("fish", { rc: "echo config >>seen", args }, [ENVIRONMENT])).toMatch(/^first\nconfig\n/);
  });

  test("no file of the user's is touched, and none of ours is left", async () => {
    const shell = await Shell.start("zsh", { env: { XDG_RUNTIME_DIR: process.cwd() } });
    const before = read(".zshrc");
    expect((await sh("ls transcript-*")).out).toContain(".shell");
    await shell.leave();
    expect([read(".zshrc"), (await sh("ls transcript-*")).out]).toEqual([before, ""]);
  });
});

test.each([
  "precmd_functions=(own)",
  "preexec_functions=(own)",
  "precmd_functions=(own); preexec_functions=(own)",
  "zshaddhistory_functions=(own); precmd_functions=()",
  "unset precmd_functions preexec_functions; zshaddhistory() { [[ $1 != false* ]] }",
])("zsh goes on noting commands when a start-up file is read again that says %s", async (hooks) => {
  const rc = `own() { echo "own $?" >>seen }; ${hooks}`;
  await compare("zsh", { rc }, ["source .zshrc; (exit 4)", "false", "source .zshrc", "history >>seen"]);
  expect((await linesAndStatuses()).map(([, status]) => status)).toEqual([4, 1, 0, 0, 0]);
});

describe("bash", () => {
  const LINES = ["true a", "false", "(exit 2)", "echo $_ >>seen"];
  const PREEXEC = `
    bash_preexec_imported=defined
    restore() { return $1; }
    precmds() { local last=$? hook; for hook in "\${precmd_functions[@]}"; do restore $last; $hook; done; }
    preexecs() { [[ $armed ]] || return 0; armed=; echo "preexec $BASH_COMMAND" >>seen; }
    install() { trap 'preexecs "$_"' DEBUG; PROMPT_COMMAND=$'precmds\\narmed=1'; precmds; armed=1; }
    own() { echo "precmd $?" >>seen; }
    PROMPT_COMMAND=install; precmd_functions+=(own)`;

  test("beside a prompt that times commands with a DEBUG trap, as starship does", async () => {
    const rc = `
      timer() { if [[ $armed ]]; then armed=; echo "timing $BASH_COMMAND" >>seen; fi; }
      draw() { local last=$?; PS1="$last ready> "; armed=1; }
      trap 'timer "$_"' DEBUG; PROMPT_COMMAND=draw`;
    const lines = LINES.filter((line) => line[0] !== "(");
    expect(await compare("bash", { rc }, lines)).toContain("timing true a\ntiming false\n");
  });

  test("beside a framework that takes over at the first prompt, as bash-preexec does", async () => {
    expect(await compare("bash", { rc: PREEXEC }, LINES)).toContain("preexec false\nprecmd 1\n");
    expect((await linesAndStatuses()).map(([, status]) => status)).toEqual([0, 1, 2, 0, 0]);
  });

  test("with a DEBUG trap that sets the window's title", async () => {
    const rc = String.raw`trap 'printf "\e]0;%s\a" "$BASH_COMMAND"' DEBUG`;
    await compare("bash", { rc }, LINES);
    await compare("bash", { rc: `PROMPT_COMMAND='echo "own $?"'; ${rc}` }, LINES);
  });

  test.each(["set -x", "set -a", "set -eu", "alias printf=false history=false; unset PS2"])("after %s", async (rc) => {
    await compare("bash", { rc }, ["true a", "echo $_", "env >env", "grep -c __transcript env >>seen || true"]);
  });

  test.each(["", `PROMPT_COMMAND='echo "old $?" >>seen'`])(
    "whose PROMPT_COMMAND [%s] is changed at the prompt",
    async (rc) => {
      const changes = [
        `PROMPT_COMMAND='echo "new $?" >>seen'`,
        `PROMPT_COMMAND="echo front >>seen; $PROMPT_COMMAND"`,
        `PROMPT_COMMAND+='; echo back >>seen'`,
        `PROMPT_COMMAND+=('echo "more $?" >>seen')`,
        "PS0=",
        "source .bashrc",
      ];
      await compare(
        "bash",
        { rc },
        changes.flatMap((change) => [`${change}; (exit 4)`, "false"]),
      );
      expect((await linesAndStatuses()).map(([, status]) => status)).toEqual([...changes.flatMap(() => [4, 1]), 0]);
    },
  );

  test.each(["", "trap true DEBUG"])("with [%s] keeps the user's hooks as they were written", async (trap) => {
    const guarded = `[[ ";\${PROMPT_COMMAND[*]:-};" == *";b;"* ]] || PROMPT_COMMAND="b\${PROMPT_COMMAND:+;$PROMPT_COMMAND}"`;
    const rc = `a() { echo a >>seen; }; b() { echo b >>seen; }; add() { ${guarded}; }; PROMPT_COMMAND='a;b'; ${trap}`;
    const lines = [
      'echo "[$PROMPT_COMMAND]" >>seen',
      "PROMPT_COMMAND=${PROMPT_COMMAND#a;}",
      "add",
      "PROMPT_COMMAND=${PROMPT_COMMAND%b}",
      "add",
      'PROMPT_COMMAND=(a "${PROMPT_COMMAND[@]}")',
      "true",
    ];
    expect((await compare("bash", { rc }, lines)).replaceAll("\n", " ")).toBe("a b [a;b] a b b b b a b a b ");
  });

  test("beside a timer that is set up at the prompt", async () => {
    const timer = `draw() { armed=1; }; PROMPT_COMMAND=draw; trap '[[ $armed ]] && echo "$BASH_COMMAND" >>seen; armed=' DEBUG`;
    const shell = await Shell.start("bash");
    await shell.run(timer, "true a", "true b", "true c");
    await shell.leave();
    expect(read("seen")).toMatch(/\ntrue b\ntrue c\nexit 0\n$/);
  });

  test("counts what the user's hook prints to the command before it", async () => {
    const shell = await Shell.start("bash", { rc: `PROMPT_COMMAND='echo "after: $?"'` });
    await shell.run("echo own; false");
    await shell.leave();
    expect(await shown("log", "--command", "1")).toBe("own\nafter: 1\n");
  });

  test.each(["PROMPT_COMMAND=true", "precmd_functions=(own)"])("beside bash-preexec outlasts `%s`", async (change) => {
    await compare("bash", { rc: `${PREEXEC}; preexecs() { :; }` }, [change, ...LINES]);
  });

  test.each([
    "unset PROMPT_COMMAND",
    "set -au; unset PROMPT_COMMAND",
    "PROMPT_COMMAND=(true true)",
    "readonly PROMPT_COMMAND=()",
  ])(
    "whose hook is removed by `%s` still runs commands, and gives their statuses and nothing that it does not know",
    async (change) => {
      const shell = await Shell.start("bash");
      await shell.run(change, "false");
      await shell.leave();
      expect(await shown("log")).toBe(`ready> ${change}\nready> false\nready> exit 0\nexit\n`);
      expect(await commandsOf()).toMatchObject([
        { command: change, status: 0, duration: null },
        { command: null, status: 1, duration: null, cwd: null },
        { command: null, status: 0 },
      ]);
    },
  );

  test.each([
    ["PROMPT_COMMAND=true", "exit 0"],
    ["unset PROMPT_COMMAND", null],
  ])("keeps a pasted text with `%s` whole", async (change, last) => {
    const shell = await Shell.start("bash");
    const text = `${change}\necho b\nfalse`;
    await shell.run(`\x1b[200~${text}\x1b[201~`);
    await shell.leave();
    expect(await linesAndStatuses()).toEqual([
      [text, 1],
      [last, 0],
    ]);
  });

  test("whose PROMPT_COMMAND is read-only is left alone", async () => {
    const shell = await Shell.start("bash", { rc: "readonly PROMPT_COMMAND='echo audit'" });
    await shell.run("true");
    await shell.leave();
    expect(await shown("log")).toBe("audit\nready> true\naudit\nready> exit 0\nexit\n");
  });
});
