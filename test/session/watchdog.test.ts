import { statSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import {
  awaitFile,
  launch,
  NOTE_RECORDER,
  read,
  recording,
  sh,
  shown,
  stateOf,
  transcript,
  until,
} from "../support/process";

const FOREVER = "while :; do sleep .02; done";

test("--idle-warn speaks once for each silence, and not into FILE", async () => {
  const { done, err } = recording(`${awaitFile("1")}; echo a; ${awaitFile("2")}`, ["--idle-warn", "200ms"]);
  await until(err);
  writeFileSync("1", "");
  await until(() => err().split("\n").length === 3);
  writeFileSync("2", "");
  expect(await done).toMatchObject({
    status: 0,
    err: expect.stringMatching(/^(transcript: no output for 0.2s[^\n]*\n){2}$/),
  });
  expect(read("log")).toBe("a\n");
});

test.each([
  ["--idle-timeout", FOREVER],
  ["--timeout", "while :; do echo busy; sleep .02; done"],
])("%s ends the command with 124, and keeps its last words", async (flag, work) => {
  expect((await recording(`trap 'echo bye; exit 0' TERM; ${work}`, [flag, "1s"]).done).status).toBe(124);
  expect(read("log")).toMatch(/bye\n$/);
});

test("output puts off the idle limit, and a month is no overflow", async () => {
  expect(
    (
      await recording("for n in $(seq 25); do echo $n; sleep .1; done", ["--idle-timeout", "2s", "--timeout", "30d"])
        .done
    ).status,
  ).toBe(0);
});

test("--signal is sent first, then KILL to all that is left of the group", async () => {
  const line = `trap 'echo got; exit' USR1; (trap '' USR1 HUP; exec sleep 600) & echo $! >pid; ${FOREVER}`;
  expect(await recording(line, ["--timeout", "1s", "--signal", "USR1", "--kill-after", "0.3"]).done).toMatchObject({
    status: 124,
    out: expect.stringContaining("got"),
  });
  await until(() => !stateOf(Number(read("pid"))));
});

// In these two, the passing of time is the input.
test("time blocked on a slow reader is not silence", async () => {
  const { done, release } = recording("seq 500000", ["--idle-timeout", "1s"], { hold: true });
  await sleep(2500);
  release();
  expect(await done).toMatchObject({ status: 0, err: "" });
});

test.each(["SIGTSTP", "SIGSTOP"])("time suspended by %s is not silence", async (signal) => {
  // Not dash, which cannot stop while it waits for a child of vfork that has stopped.
  const line = `set -m; transcript run --idle-timeout 2s bash -c '${NOTE_RECORDER}; ${awaitFile("go")}; sleep .2' & wait -f $!; echo status $?`;
  const { done } = launch(["bash", "-c", line]);
  await until(() => read("pid"));
  process.kill(Number(read("pid")), signal);
  await until(() => stateOf(Number(read("pid"))) === "T");
  await sleep(2500);
  writeFileSync("go", "");
  process.kill(Number(read("pid")), "SIGCONT");
  expect((await done).err).not.toContain("no output");
});

test("--timeout ends a run whose reader takes nothing", async () => {
  const { child } = recording("exec yes", ["--timeout", "0.5"], { hold: true });
  await until(() => child.exitCode !== null);
  expect(child.exitCode).toBe(124);
});

test.each([
  [
    "across writes, through colours, without a newline",
    String.raw`printf 'x\nRe\033[3'; sleep .1; printf '2mady'`,
    "^Ready",
  ],
  ["at the end of a line", String.raw`printf 'port 80\r\n'`, "port \\d+$"],
])("--stop-on matches %s", async (_, print, pattern) => {
  expect(
    await recording(`trap 'echo interrupted; exit 1' INT; ${print}; ${FOREVER}`, ["--stop-on", pattern]).done,
  ).toMatchObject({ status: 0, out: expect.stringContaining("interrupted") });
});

test("--stop-on waits for a slow reader, however long", async () => {
  const { out, err } = await sh(
    "transcript start -q log --stop-on Ready -c 'trap \"seq 99999; exit\" INT; echo Ready; while :; do sleep .02; done' | (sleep 3; cat)",
  );
  expect([out === read("log"), out.endsWith("\n99999\n"), err]).toEqual([true, true, ""]);
});

test("without a match, --stop-on leaves the status alone", async () => {
  expect((await recording("echo not Ready; exit 3", ["--stop-on", "^Ready"]).done).status).toBe(3);
});

test("--max-size stops recording, says so once, and lets the command run on", async () => {
  writeFileSync("log", "old\n");
  const result = await recording("seq 100000", ["--max-size", "10K"]).done;
  expect(result).toMatchObject({
    status: 0,
    out: expect.stringMatching(/100000\n$/),
    err: expect.stringMatching(/^[^\n]*size limit of 10 KiB[^\n]*\n$/),
  });
  expect(read("log")).toBe(`old\n${result.out}`.slice(0, 10240));
  expect(await shown("log")).toMatch(/^old\n1\n2\n/);
});

test("tail -f of the log from inside is warned about, and bounded", async () => {
  const { err } = recording("seq 100; tail -f log", ["--max-size", "200K"]);
  await until(() => err().includes("size limit"));
  expect([err(), statSync("log").size]).toEqual([expect.stringContaining("tail is reading"), 204800]);
});

test("show --follow of its own recording is refused", async () => {
  await sh("transcript start log transcript show --follow log");
  expect((await transcript(["show", "log"])).out).toMatch(/inside its own recording/);
});
