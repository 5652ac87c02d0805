// The command's session, under each of the two monitors.
import { writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { awaitFile, BIN, entries, launch, on, read, sh, stateOf, until } from "../support/process";
import { Tty } from "../support/tty";

describe.each([
  ["Perl", `node ${BIN}`],
  ["Node", `${on("no-perl")} ${BIN}`],
])("with the monitor in %s", (language, transcript) => {
  test("that monitor leads the session, and the command leads the foreground group", async () => {
    const line = `read -r pid _ _ parent group session _ front _ </proc/$$/stat; readlink /proc/$parent/exe; sleep .1
      read -r _ _ _ _ _ _ _ front _ </proc/$$/stat; echo $((group == pid)) $((front == pid)) $((session == parent))`;
    expect((await sh(`${transcript} run sh -c '${line}'`)).out).toMatch(new RegExp(`/${language}[^/]*\n1 1 1\n$`, "i"));
  });

  test("a signal is told from a status over 128", async () => {
    for (const line of ["kill -INT $$", "exit 130", "kill -PIPE $$", "exit 141"])
      await sh(`${transcript} start log -- sh -c '${line}'`);
    expect(entries().flatMap(({ type, status, signal }) => (type === "exit" ? `${status} ${signal}` : []))).toEqual([
      "130 SIGINT",
      "130 undefined",
      "141 SIGPIPE",
      "141 undefined",
    ]);
  });

  test("arguments, variables, descriptors and signal settings arrive exactly", async () => {
    const env = { "app.mode": "a=b\nc", PERL5OPT: "-Mnope", EMPTY: "", PS1: "$ ", BIG: "x".repeat(120_000) };
    const probes = [
      String.raw`printf '[%s]' '' $'\xff' -e`,
      "printenv app.mode PERL5OPT EMPTY PS1 BIG",
      "ls -1 /proc/self/fd 3</dev/null 40</dev/null",
      "grep --color=never -E '^Sig(Ign|Blk)' /proc/self/status",
    ];
    const run = (before) => sh(probes.map((probe) => `${before} ${probe}`).join(";"), { env });
    expect((await run(`${transcript} run`)).bytes).toEqual((await run("")).bytes);
  });

  test("a failed exec gives its reason", async () => {
    writeFileSync("bad", "#!/no/such\n", { mode: 0o755 });
    expect(await sh(`${transcript} run ./bad`)).toMatchObject({
      status: 127,
      err: expect.stringContaining("/no/such"),
    });
  });

  test("a pipe that the command closes ends for its reader", async () => {
    const line = `mkfifo f; (cat f; touch ended) & ${transcript} run sh -c 'exec 3>&-; ${awaitFile("ended")}' 3>f`;
    expect((await sh(line)).status).toBe(0);
  });

  test("a script that logs through tee keeps its last lines, 10 times running", async () => {
    writeFileSync("job", "exec > >(tee own.log) 2>&1\nseq 3\necho FATAL\nexit 1\n");
    const { out } = await sh(`for n in $(seq 10); do ${transcript} start -q log -- bash job; done`);
    expect([out, read("log")]).toEqual(Array(2).fill("1\n2\n3\nFATAL\n".repeat(10)));
  });

  test("a helper lives on, and can still print", async () => {
    const helper = `import os, time\nwhile not os.path.exists("go"): time.sleep(.02)\nprint("late"); open("done", "w").write("yes")`;
    writeFileSync("helper.py", helper);
    const { err } = await sh(`${transcript} start log -- sh -c 'python3 helper.py & echo bye'; touch go`);
    await until(() => read("done"));
    expect([read("log"), err]).toEqual(["bye\n", expect.stringContaining("left something running")]);
  });

  test("Ctrl-Z suspends it and fg resumes it", async () => {
    const tty = await Tty.shell();
    await tty.enter(`${transcript} run sh -c 'echo up$((1+1)); read x; echo got-$x'`, "up2");
    await tty.signalKey("\x1a");
    await tty.expect("Stopped");
    await tty.enter("fg", "got-$x'");
    await tty.enter("it", "got-it");
    expect(tty.screen).toContain("got-it");
  });

  test("a command gets the terminal back from a child that was killed with it", async () => {
    const tty = new Tty(`${transcript} run sh -c 'bash --norc -ic "kill -9 \\$\\$"; echo ask; read x; echo got-$x'`);
    await tty.expect("ask");
    await tty.enter("it", "got-it");
    expect(await tty.exit()).toBe(0);
  });

  test("a signal to the command's parent reaches the recorder", async () => {
    const line = `trap "exit 7" TERM; kill $PPID; while :; do sleep .02; done`;
    expect((await sh(`${transcript} run sh -c '${line}'`)).status).toBe(7);
  });

  test("a killed monitor is reported, and leaves no command", async () => {
    const { status, err, out } = await sh(`${transcript} run sh -c 'echo $$; sleep .2; kill -9 $PPID; exec sleep 600'`);
    expect([status, err, stateOf(Number(out))]).toEqual([125, expect.stringContaining("status is unknown"), undefined]);
  });

  test("a killed recorder hangs up the command", async () => {
    const { child, out } = launch(["sh", "-c", `exec ${transcript} run sh -c 'echo $$; exec sleep 600'`]);
    await until(out);
    child.kill("SIGKILL");
    await until(() => !stateOf(Number(out())));
    expect(stateOf(Number(out()))).toBeUndefined();
  });
});

test("what a helper prints later goes where it would have gone, if that is no pipe", async () => {
  const job = `sh -c '(${awaitFile("go")}; echo late) & echo bye'`;
  const tty = new Tty(`transcript run ${job}; transcript run ${job} >out; touch go; exec sleep 600`);
  await tty.expect("late\r\n");
  await until(() => read("out").includes("late"));
  expect([tty.screen, read("out")]).toEqual(["bye\r\nlate\r\n", "bye\nlate\n"]);
});

test("a helper that works before it prints is waited for", async () => {
  const busy = "import time\nwhile time.process_time() < .15: pass\nprint('result')";
  expect((await sh(`transcript run sh -c 'python3 -c "$0" &' "${busy}"`)).out).toBe("result\n");
});

test.each(["--timeout 500ms", "--idle-timeout 500ms", "--stop-on ready"])(
  "%s leaves nothing in the session",
  async (limit) => {
    const line = `set -m; (trap "" TERM INT HUP; exec sleep 600) & echo $! >a; timeout 600 sleep 600 & echo $! >b; echo ready; wait`;
    await sh(`transcript run ${limit} --kill-after 200ms bash -c '${line}'`);
    expect(["a", "b"].map((name) => [Number(read(name)) > 0, stateOf(Number(read(name)))])).toEqual(
      Array(2).fill([true, undefined]),
    );
  },
);

test("--stop-on says when the command ends without a match", async () => {
  expect(await sh("transcript run --stop-on ready sh -c 'echo no; exit 3'")).toMatchObject({
    status: 3,
    err: expect.stringContaining("ended before its output matched"),
  });
  expect(await sh("transcript run --stop-on ready echo ready")).toMatchObject({ status: 0, err: "" });
});
