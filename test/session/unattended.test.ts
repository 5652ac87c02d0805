import { existsSync, statSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import {
  awaitFile,
  BIN,
  compile,
  launch,
  on,
  read,
  recording,
  sh,
  stateOf,
  transcript,
  until,
} from "../support/process";

const NUMBERS = Array.from({ length: 20000 }, (_, index) => `${index + 1}\n`).join("");
const EVERY_BYTE = Buffer.from(Array.from({ length: 256_000 }, (_, index) => index % 256));

test.each([
  ["Python", () => ["python3", "-c", "import time; print('tick'); time.sleep(600)"]],
  ["C", () => [compile("tick", 'puts("tick"); sleep(600);')]],
])("a line from %s arrives while it runs", async (_, command) => {
  const { out } = launch(["transcript", "start", "log", "--", ...command()]);
  await until(() => out() === "tick\n");
  expect(read("log")).toBe("tick\n");
});

test("the end of the output is never lost", async () => {
  for (let run = 0; run < 25; run++) {
    const { out } = await transcript(["start", "--overwrite", "log", "seq", "20000"]);
    expect(out === NUMBERS && read("log") === NUMBERS).toBe(true);
  }
});

test("stdout and FILE are exact, even for bytes that look like queries", async () => {
  const data = Buffer.concat([Buffer.from("\x1b[6n\x1b[c\x1b[?1049h"), EVERY_BYTE]);
  writeFileSync("data", data);
  const { bytes } = await transcript(["start", "log", "-c", "cat data; sleep .2"]);
  expect(bytes.equals(data)).toBe(true);
  expect(read("log", "latin1")).toBe(data.toString("latin1"));
});

test("stdin is exact, has an end, and stays unread if the command does not read it", async () => {
  expect((await transcript(["run", "cat"], { input: EVERY_BYTE })).bytes.equals(EVERY_BYTE)).toBe(true);
  expect((await sh("transcript run true; cat", { input: "left" })).out).toBe("left");
});

test.each([
  [
    "a password prompt",
    "import getpass; a = input(); b = getpass.getpass(); print(a, b[::-1], input())",
    "one\r\ntwo\nthree\n",
    "one owt three",
  ],
  [
    "a long line and the end",
    "import sys; print(sys.stdin.isatty(), len(sys.stdin.read()))",
    `${"x".repeat(20000)}\nrest`,
    "True 20005",
  ],
  ["many lines", "import sys; print('sum', sum(map(int, sys.stdin)))", NUMBERS.slice(0, 3893), "sum 500500"],
  [
    "a reader that waits in select",
    "import select, sys; select.select([0], [], []); print(input() * 2)",
    "ab\n",
    "abab",
  ],
])("--type-stdin serves %s", async (_, code, input, expected) => {
  expect(await transcript(["run", "--type-stdin", "python3", "-c", code], { input })).toMatchObject({
    status: 0,
    out: expect.stringContaining(expected),
  });
});

test.each(["python3 -q", "bash --norc", "node"])("--type-stdin drives %s to its end", async (repl) => {
  const input = repl.startsWith("bash") ? "echo $((6*7))" : "6*7";
  expect(await sh(`transcript run --type-stdin ${repl}`, { input })).toMatchObject({
    status: 0,
    out: expect.stringContaining("42"),
  });
});

test.each([
  [{ TERM: undefined }, [], "24 80\nxterm-256color\n"],
  [{ COLUMNS: "132", LINES: "50", TERM: "dumb" }, [], "50 132\ndumb\n"],
  [{ COLUMNS: "wide", LINES: "-1" }, [], "24 80\nxterm-256color\n"],
  [{ COLUMNS: "132" }, ["--size", "40x9"], "9 40\nxterm-256color\n"],
])("with %o and %o the terminal is as expected", async (env, flags, expected) => {
  expect(
    (
      await transcript(["run", ...flags, "sh", "-c", "test -t 1 && test -t 2 && stty size </dev/tty; echo $TERM"], {
        env,
      })
    ).out,
  ).toBe(expected);
});

test("no pager starts, whatever is configured", async () => {
  const git = "git -c user.name=a -c user.email=a@example.com -c core.pager=less";
  const { out } = await sh(`git init -q; seq 500 | ${git} commit -q --allow-empty -F-; transcript run -- ${git} log`, {
    env: { PAGER: "less" },
  });
  expect(out).toMatch(/ 500\n$/);
});

test.each([
  ["\\e[6n", "R", "[1;1"],
  ["\\e[999;999H\\e[6n", "R", "[24;80"],
  ["\\e[c", "c", "[?62;22"],
  ["\\e]11;?\\a", "$'\\a'", "]11;rgb:0000/0000/0000"],
])("the query %s is answered, and the answer is not echoed", async (query, end, answer) => {
  const { out } = await transcript([
    "run",
    "bash",
    "-c",
    `printf '${query}'; read -rd${end} reply </dev/tty; echo "<\${reply:1}>"`,
  ]);
  expect(out).toBe(`${query.replaceAll("\\e", "\x1b").replace("\\a", "\x07")}<${answer}>\n`);
});

test("a prompt that nobody can answer gets an end of input", async () => {
  const { status, out } = await transcript(["run", "python3", "-c", "import getpass; getpass.getpass()"]);
  expect([status, out]).toEqual([1, expect.stringContaining("EOFError")]);
});

test.each(["TERM", "INT", "HUP", "QUIT", "USR1", "USR2", "ALRM"])(
  "%s is forwarded, and the last words are kept",
  async (name) => {
    const { child, done, out } = recording(`trap 'echo bye; exit 9' ${name}; echo up; while :; do sleep .02; done`);
    await until(out);
    child.kill(`SIG${name}`);
    expect(await done).toMatchObject({ status: 9, out: expect.stringMatching(/bye\n$/), err: "" });
    expect(read("log")).toMatch(/bye\n$/);
  },
);

test("a killed recorder hangs up the command", async () => {
  const { child, out } = recording("echo $$; exec sleep 600");
  await until(out);
  child.kill("SIGKILL");
  await until(() => !stateOf(Number(out())));
  expect(read("log")).toBe(out());
});

test("under nohup a hangup changes nothing", async () => {
  const { child, done, out } = launch([
    "bash",
    "-c",
    `exec nohup transcript run -c 'trap "echo seen" USR1; echo up; ${awaitFile("go")}; echo done' 0>/dev/null`,
  ]);
  await until(out);
  child.kill("SIGHUP");
  child.kill("SIGUSR1");
  await until(() => out().includes("seen"));
  writeFileSync("go", "");
  expect(await done).toMatchObject({ status: 0, out: "up\nseen\ndone\n" });
});

test.each(["sleep 30", "yes"])("a background `%s` does not hold the exit", async (command) => {
  const { done } = recording(`trap '' HUP; ${command} & echo $! >pid; echo bye`);
  expect((await done).out).toContain("bye");
  const pid = Number(read("pid"));
  if (command !== "yes") expect(stateOf(pid)).toBeDefined();
  if (stateOf(pid)) process.kill(pid, "SIGKILL");
});

test("as PID 1 it reaps orphans and passes on the status", async (context) => {
  const unshare = "unshare --user --map-root-user --pid --fork --mount-proc";
  if ((await sh(`${unshare} true`)).status !== 0) context.skip("this machine allows no PID namespace");
  const line =
    "read -r _ _ _ recorder _ </proc/$PPID/stat; echo $recorder; orphan=$(sleep .1 >/dev/null & echo $!); while [ -e /proc/$orphan ]; do sleep .02; done; trap 'exit 7' TERM; kill 1; while :; do sleep .02; done";
  expect(
    await launch([...unshare.split(" "), "node", BIN, "start", "-q", "log", "--", "sh", "-c", line]).done,
  ).toMatchObject({ status: 7, out: "1\n" });
});

test("a slow reader slows the command, and gets everything", async () => {
  const { done, release } = recording("head -c 30000000 /dev/zero; touch finished", [], { hold: true });
  let size = 0;
  let unchanged = 0;
  await until(() => {
    const now = existsSync("log") ? statSync("log").size : 0;
    unchanged = now > 0 && now === size ? unchanged + 1 : 0;
    size = now;
    return unchanged > 50;
  });
  expect([size < 3_000_000, existsSync("finished")]).toEqual([true, false]);
  release();
  expect((await done).bytes.length).toBe(30_000_000);
});

test("a reader that takes nothing cannot block a signal", async () => {
  const { child } = recording("exec yes", [], { hold: true });
  await until(() => read("log").length > 100_000);
  child.kill("SIGTERM");
  await until(() => child.exitCode !== null);
  expect(child.exitCode).toBe(143);
});

test.each(["yes", `python3 -c 'while True: print("y")'`, `sh -c 'trap "" PIPE HUP; while :; do echo y; done'`])(
  "`%s | head` ends quietly",
  async (command) => {
    expect(await sh(`transcript start -q log -- ${command} | head -1; echo \${PIPESTATUS[0]}`)).toMatchObject({
      out: "y\n141\n",
      err: "",
    });
  },
);

test("a deadlock in Node's shutdown holds up neither a recording nor a reader", async () => {
  const stuck = `${on("stuck-shutdown")} ${BIN}`;
  const line = `${stuck} start -q log -c 'echo hi; exit 3' | cat; echo \${PIPESTATUS[0]}; ${stuck} show log; ${stuck} show none`;
  expect(await sh(line)).toMatchObject({ status: 1, out: "hi\n3\nhi\n", err: expect.stringContaining("none") });
});

test("a pipe that a recording was read from is blocking afterwards", async () => {
  const probe = "python3 -c 'import os; print(os.get_blocking(0))'";
  expect((await sh(`echo hi | { transcript show -; ${probe}; }`)).out).toBe("hi\nTrue\n");
});

test("a shared pipe is never made non-blocking", async () => {
  const probe = "import fcntl, os; print(fcntl.fcntl(3, fcntl.F_GETFL) & os.O_NONBLOCK)";
  expect((await sh(`transcript run -c "seq 100000; python3 -c '${probe}'" 3>&1 | (sleep .3; tail -1)`)).out).toBe(
    "0\n",
  );
});
