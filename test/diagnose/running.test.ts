import { writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { languageOf } from "../../dist/diagnose/languages";
import { commandLine } from "../../dist/quote";
import { DEADLOCK, diagnose, python } from "../support/diagnose";
import { compile, launch, read, recording, stateOf, transcript, until } from "../support/process";

const has = (pattern) => expect.stringMatching(pattern);
const READY = 'FILE *r = fopen("ready", "w"); fputs("y", r); fclose(r);';
const C_EPOCHS = `printf("epoch 0\\n"); ${READY} for (int i = 1; ; i++) { printf("epoch %d\\n", i); usleep(200000); }`;
const epochs = (more = "") =>
  commandLine(
    python(`print('époque'${more}); os.system('echo y >ready')\nwhile True: print('epoch', 1${more}); time.sleep(.2)`),
  );

async function running(line) {
  const { child } = launch(["sh", "-c", line]);
  await until(() => read("ready"));
  return child.pid;
}

test.each([
  ["C", () => compile("train", C_EPOCHS), /^epoch 0\nepoch 1\n/, "stdbuf -oL ./train"],
  ["static C", () => compile("train", C_EPOCHS, ["-static"]), /^epoch 0\nepoch 1\n/, ""],
  ["Python", epochs, /^époque\nepoch 1\n/, has(/^PYTHONUNBUFFERED=1 /)],
])("the text that %s holds for a file is shown, and stays where it is", async (_, command, text, failed) => {
  const pid = await running(`exec ${command()} >out.log`);
  expect(await diagnose(pid)).toMatchObject({
    verdict: "buffered-in-file",
    evidence: { waitingText: has(text), file: has(/out\.log$/) },
    working: "",
    failed,
  });
  expect([read("out.log"), stateOf(pid)]).toEqual(["", has(/[SR]/)]);
});

test.each([
  ["a producer", `${epochs()} | cat`, "buffered-when-piped", []],
  [
    "a filter",
    `${epochs(", flush=True")} | grep epoch | cat`,
    "buffered-in-pipeline",
    [{ command: "grep --line-buffered epoch" }],
  ],
  ["sort", `${epochs(", flush=True")} | sort`, "waits-for-end", []],
  ["a job that flushes", `${epochs(", flush=True")} >out.log`, "ok", []],
  ["a sleeper", "echo y >ready; sleep 600", "inconclusive", []],
])("a running pipeline with %s", async (_, line, verdict, fixes) => {
  const report = await diagnose(await running(line));
  expect([report.verdict, report.fixes.slice(0, fixes.length)]).toMatchObject([verdict, fixes]);
});

test("a stuck job is drawn as a tree, and its pipe keeps its bytes", async () => {
  const pid = await running(`exec ${commandLine(DEADLOCK)}`);
  const tree = String.raw`Verdict: stuck.*\n${pid} python3 .*\n  \d+ python3.*blocked writing stderr.*stderr: pipe to python3 \(${pid}\), 64 KiB of 64 KiB full`;
  for (const _ of [1, 2])
    expect((await transcript(["diagnose", "--pid", `${pid}`])).out).toMatch(new RegExp(tree, "s"));
});

test.each([
  [["--pid", "999999999"], 1, /none with that id/],
  [["--pid", "x"], 2, /process id/],
  [["--pid", "1", "--", "true"], 2, /both/],
])("diagnose %o is refused", async (args, status, message) => {
  expect(await transcript(["diagnose", ...args])).toMatchObject({ status, err: has(message) });
});

test.each([
  ["a deadlock", commandLine(DEADLOCK), /blocked on a full pipe.*its stderr/],
  ["a loop", "while :; do :; done", /is computing/],
  ["a sleeper", "sleep 600; :", /sleep \(\d+\) is sleeping/],
  ["a reader", "cat", /cat \(\d+\) is waiting for input/],
])("status and the watchdog say why %s is silent", async (_, line, why) => {
  const { err } = recording(line, ["--idle-warn", "3s"], { input: null });
  await until(() => err().includes("no output"));
  expect(err()).toMatch(why);
  expect(JSON.parse((await transcript(["status", "--json", "--session", "log"])).out).why).toMatch(why);
  expect((await transcript(["status", "--session", "log"])).out).toMatch(why);
});

test.each([
  ["#!/usr/bin/env ruby\n", "$stdout.sync"],
  ["#!/usr/bin/php8.2\n", "ob_flush"],
  ["#!/usr/bin/env lua5.4\n", "setvbuf"],
  ["#!/usr/bin/perl -w\n", "$|"],
  ["\x7fELF Go build ID:", "bufio"],
  ["\x7fELF /rustc/", "io::stdout"],
])("a program that begins %o gets advice with %s", (content, advice) => {
  writeFileSync("program", content, { mode: 0o755 });
  expect(languageOf("./program", {}).flush).toContain(advice);
});

test("a job that fills a block every half second is not ok", async () => {
  const program = compile("train", `${READY} for (;;) { printf("%0399d\\n", 1); usleep(50000); }`);
  expect((await diagnose(await running(`exec ${program} >out.log`))).verdict).toBe("buffered-in-file");
});

test("a buffer that cannot be read is not said to be empty", async () => {
  const pid = await running(`exec perl -e 'system "echo y >ready"; print "held\\n"; sleep 600' >out.log`);
  const { verdict, notes } = await diagnose(pid);
  expect([verdict, notes[0]]).toEqual(["inconclusive", has(/No stdout buffer of perl .* was found.*\$\| = 1/)]);
});
