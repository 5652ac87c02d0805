import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { beforeEach, expect, test } from "vitest";
import { castText, V2, writeCommands } from "../support/fixtures";
import { jsonLines, read, sh, transcript } from "../support/process";

const search = (...args) => transcript(["search", ...args]);

beforeEach(() => {
  writeCommands([
    ["make", "one\ntwo\n\x1b[31mERR\x1b[mOR: broken\nthree\nfour\nfive\n", 2],
    [`echo ${"long ".repeat(20)}`, "10%\rerror: at last\n", 0],
  ]);
});

test("it finds what grep cannot, with the time and the command", async () => {
  expect(await search("ERROR|^10%", "log")).toMatchObject({
    status: 0,
    err: "",
    out: "log: 2026-01-02 12:00:11 [#1 make] ERROR: broken\n",
  });
  expect((await search("-i", "^error", "log")).out.split("\n")[1]).toBe(
    "log: 2026-01-02 12:00:21 [#2 echo long long long long long long long…] error: at last",
  );
});

test("the line of a command has the time at which that began, and not that of its prompt", async () => {
  writeCommands([
    ["cd", "", 0],
    ["cd ..", "", 0],
    ["for x in y\n\tdo cd; done", "cd: no\n", 1],
  ]);
  const { out } = await search("cd|for", "log", "--json");
  expect(jsonLines(out).map(({ text, number, elapsed, time }) => [text, number, elapsed, time.slice(17)])).toEqual([
    ["$ cd", 1, 10, "10.000Z"],
    ["$ cd ..", 2, 20, "20.000Z"],
    ["$ for x in y", 3, 30, "30.000Z"],
    ["\tdo cd; done", 3, 30, "30.000Z"],
    ["cd: no", 3, 31, "31.000Z"],
  ]);
  expect((await sh("transcript convert log - --to cast | transcript search -- . - | wc -l")).out).toBe("5\n");
});

test("-C adds the lines around, each once", async () => {
  const { out } = await search("-C", "1", "two|broken|last", "log");
  expect(out.replace(/ 2026.*\] | 2026\S+ \S+ /g, " ").replace(/long.*/, "")).toBe(
    "log- one\nlog: two\nlog: ERROR: broken\nlog- three\n--\nlog- $ echo \nlog: error: at last\n",
  );
});

test("--json says what is known, and null for the rest", async () => {
  writeFileSync("plain", "broken\n");
  expect(jsonLines((await search("--json", "broken", "log", "plain")).out)).toEqual([
    {
      file: "log",
      line: 4,
      match: true,
      time: "2026-01-02T12:00:11.000Z",
      elapsed: 11,
      stream: "stdout",
      text: "ERROR: broken",
      number: 1,
      command: "make",
    },
    {
      file: "plain",
      line: 1,
      match: true,
      time: null,
      elapsed: null,
      stream: "stdout",
      text: "broken",
      number: null,
      command: null,
    },
  ]);
});

test("a folder stands for its recordings of every format, and for nothing that goes with them", async () => {
  mkdirSync("logs/deep", { recursive: true });
  await sh("mv log log.events logs");
  writeFileSync("logs/a.cast", castText(V2, [1.5, "o", "bro"], [2, "o", "ken\r\n"]));
  writeFileSync("logs/deep/new\nline.gz", gzipSync("broken\n"));
  writeFileSync(
    "logs/program",
    Buffer.concat([Buffer.from("\x7fELF\x02\x01\x01\0\0\0\0\x03\0\x01\0"), Buffer.from("\nbroken\n")]),
  );
  symlinkSync("..", "logs/deep/loop");
  expect(await search("broken|offset", "logs/")).toMatchObject({
    status: 0,
    err: "",
    out: "logs/a.cast: +1.5s broken\nlogs/deep/new\\nline.gz: broken\nlogs/log: 2026-01-02 12:00:11 [#1 make] ERROR: broken\n",
  });
  expect(await sh("transcript search broken logs/log*")).toMatchObject({ status: 0, err: "" });
  await sh("transcript search broken logs >logs/zz");
  expect(read("logs/zz").split("\n")).toHaveLength(4);
});

test("the statuses are grep's, and a file that cannot be read stops no other", async () => {
  writeFileSync("bad.cast", `${castText(V2, [1, "o", "broken first\r\n"])}[2, "o"]\n`);
  expect(await search("absent", "log")).toMatchObject({ status: 1, out: "", err: "" });
  expect((await sh("transcript search broken log >/dev/full")).status).toBe(2);
  expect((await search("(", "log")).status).toBe(2);
  const { status, out, err } = await search("broken", "missing", "bad.cast", "log");
  expect([status, out.match(/^[^:]+/gm)]).toEqual([2, ["bad.cast", "log"]]);
  expect(err).toMatch(/cannot read missing.*\n.*bad.cast.*line 3/);
});

test("a redacted secret cannot be found, and is not in a command", async () => {
  expect((await search("broken", "log", "--redact", "broken")).status).toBe(1);
  expect((await search("one", "log", "--redact", "make")).out).toContain("[#1 [REDACTED]] one");
});
