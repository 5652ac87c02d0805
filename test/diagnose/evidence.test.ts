// The verdicts that rest on a look at the processes, and on what every trial has in common.
import { writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { isNamedLikeALog } from "../../dist/diagnose/files";
import { C_TICKS, DEADLOCK, diagnose, LOOP, python, script, TICKS } from "../support/diagnose";
import { compile, read, sh } from "../support/process";

const SHORT = ["--for", "3s"];
const has = (pattern) => expect.stringMatching(pattern);
const UNSYNCED = "std::ios::sync_with_stdio(false); for (int i = 0; i < 4; i++)";

test.each([
  ["in one write", "console.log('row\\n'.repeat(200000)); process.exit(0)"],
  ["that a quick reader hides", "for (let i = 0; i < 20000; i++) console.log('row ' + i); process.exit(0)"],
])("process.exit cuts a pipe short, %s", async (_, code) => {
  const { verdict, source, evidence } = await diagnose(["node", "-e", code], ["--for", "20s"]);
  expect([verdict, source, evidence.bytesLost > 0]).toEqual(["lost-on-exit", has("process.exitCode"), true]);
});

test.each([
  ["a line", 'puts("begin"); if (!fork()) { puts("kid"); return 0; } wait(0); puts("end");', "begin\n"],
  ["part of a line", 'for (int i = 0; i < 2; i++) { fork(); printf("."); } while (wait(0) > 0);', ".."],
])("a fork prints %s twice", async (_, body, repeatedText) => {
  expect(await diagnose([compile("forks", body)])).toMatchObject({
    verdict: "duplicated",
    evidence: { repeatedText },
    source: has("flush before the fork"),
    working: has("stdbuf"),
  });
});

test.each([
  ["reads the other stream", DEADLOCK, /python3 \(\d+\) is blocked.*python3 \(\d+\) does not read its stderr/],
  [
    "polls",
    python(
      "import subprocess\np = subprocess.Popen(['seq', '99999'], stdout=-1)\nwhile p.poll() is None: time.sleep(.1)",
    ),
    /seq .*python3 .*stdout/,
  ],
])("a child is stuck while its parent %s", async (_, command, summary) => {
  expect(await diagnose(command, SHORT)).toMatchObject({ verdict: "stuck", summary: has(summary), trials: [{}] });
});

test("a pipe that is full because its reader is slow is not stuck", async () => {
  expect((await diagnose("yes | while read x; do echo $x; sleep .2; done", SHORT)).verdict).toBe("ok");
});

test.each([
  ["setvbuf", () => [compile("own", `static char b[65536]; setvbuf(stdout, b, _IOFBF, sizeof b); ${C_TICKS}`)]],
  ["sync_with_stdio", () => [compile("own", `${UNSYNCED} { std::cout << i << "\\n"; usleep(500000); }`, [], "c++")]],
  ["sys.stdout wrapped", () => python(`import io; sys.stdout = io.TextIOWrapper(sys.stdout.buffer)\n${TICKS}`)],
  [
    "communicate",
    () =>
      python(
        `import subprocess; print(subprocess.Popen('${LOOP}; sleep 1', shell=True, stdout=-1, text=True).communicate()[0])`,
      ),
  ],
])("%s gives all at the exit", async (cause, command) => {
  const { verdict, summary } = await diagnose(command());
  expect([verdict, summary, summary]).toEqual(["all-at-exit", has(cause), has("simply print last")]);
});

test.each([
  ["on the command line", () => "python3 app.py >out.log 2>&1", "PYTHONUNBUFFERED=1 python3 app.py >out.log 2>&1"],
  ["in the background", () => "python3 app.py >out.log &", has("python3")],
  ["by tee", () => "python3 app.py | tee out.log >/dev/null", has("python3 -u app.py")],
  ["inside a script", () => script("job", "#!/bin/sh\npython3 app.py >>out.log"), "PYTHONUNBUFFERED=1 ./job"],
  ["by the program", () => python("f = open('out.log', 'w')\nwhile True: print('x', file=f); time.sleep(.2)"), ""],
])("a file that is opened %s is named", async (_, command, working) => {
  writeFileSync("app.py", `import time\n${TICKS}; time.sleep(.2)`);
  expect(await diagnose(command(), SHORT)).toMatchObject({
    verdict: "buffered-in-file",
    evidence: { file: has(/out\.log$/) },
    source: has("flush"),
    working,
  });
});

test.each([
  ["a file that is flushed", `{ ${LOOP}; } >out.log`],
  [
    "a data file beside progress",
    python("f = open('data.csv', 'w')\nfor i in range(3): print(i, file=f); print(i, flush=True); time.sleep(.7)"),
  ],
  ["a list of the environment", "env | sort"],
  ["a summary after progress", `${LOOP}; sleep .3; seq 3`],
  ["a report once the input has ended", "cat; seq 9"],
])("%s is ok", async (_, command) => {
  expect((await diagnose(command)).verdict).toBe("ok");
});

test.each(["sort", "xargs echo"])("an endless stream into %s waits for its end", async (stage) => {
  expect(await diagnose(`while sleep .2; do echo x; done | ${stage} | cat`, SHORT)).toMatchObject({
    verdict: "waits-for-end",
    evidence: { stages: [{ stage }] },
  });
});

test("a prompt that is not flushed is named", async () => {
  const program = compile("ask", 'char b[99]; printf("Name? "); if (fgets(b, 99, stdin)) puts(b);');
  expect(await diagnose([program])).toMatchObject({ verdict: "partial-lines-held", evidence: { prompt: "Name? " } });
});

test("lines that are held while a child's come on time are found", async () => {
  const command = python("while True: print('mine'); os.system('echo child'); time.sleep(.2)");
  expect((await diagnose(command, SHORT)).verdict).toBe("buffered-when-piped");
});

test.each([
  ["a banner and then silence", "echo loading; sleep 600", /silent for .*sleeping.*longer --for/],
  ["a filter that passes nothing", "while sleep .2; do echo x; done | grep y", /grep.* y` was given input/],
  ["work that happens once", `[ -e done ] && echo nothing to do || { ${LOOP}; touch done; }`, /runs differ/],
])("%s is inconclusive", async (_, command, words) => {
  const { verdict, summary, notes } = await diagnose(command, SHORT);
  expect([verdict, summary + notes]).toEqual(["inconclusive", has(words)]);
});

test.each([
  ["python3 app.py", /stderr overtakes stdout/],
  ["python3 app.py | grep out", /stderr passes the filters by/],
])("`%s` gets a note on stderr", async (line, note) => {
  writeFileSync(
    "app.py",
    "import sys, time; print('out'); time.sleep(.1); print('err', file=sys.stderr); time.sleep(.1)",
  );
  expect((await diagnose(line)).notes.join()).toMatch(note);
});

test("a verified fix keeps stderr out of the data", async () => {
  writeFileSync(
    "app.py",
    "import sys, time\nfor i in range(4): print('at', file=sys.stderr); print(i); time.sleep(.3)",
  );
  const fixes = (await diagnose(["python3", "app.py"])).working.split("\n");
  expect(fixes).toContain("transcript run --split-stderr -- python3 app.py");
  for (const fix of fixes) expect((await sh(fix)).out).toBe("0\n1\n2\n3\n");
});

test("no fix is verified that leaves cout behind printf", async () => {
  const program = compile("mixed", `${UNSYNCED} { std::cout << "a\\n"; puts("b"); usleep(200000); }`, [], "c++");
  const { verdict, working, source } = await diagnose([program]);
  expect([verdict, working, source]).toEqual(["reordered", "", has("std::flush")]);
});

test("unbuffering that tears the lines of threads draws a warning", async () => {
  const command = python(`import threading
def job(name):
    for i in range(60): print(name, i); time.sleep(.02)
for name in "ABCDEFGH": threading.Thread(target=job, args=(name,)).start()`);
  expect((await diagnose(command)).notes.join()).toMatch(/tears the lines/);
});

test("a server's later trials end once its output is steady", async () => {
  const { verdict, trials } = await diagnose("echo run >>runs; while echo x; do sleep .1; done", ["--for", "8s"]);
  expect([verdict, read("runs")]).toEqual(["ok", "run\n".repeat(3)]);
  expect(trials[1].arrivals.length).toBeLessThan(trials[0].arrivals.length / 2);
});

test("a file is a log by its own name, not by its folder's", () => {
  const paths = ["/a/app.log", "/a/job.err", "/a/nohup.out", "/a/logs/data.csv"];
  expect(paths.filter(isNamedLikeALog)).toEqual(paths.slice(0, 3));
});
