// `start --detach` and `attach`.
import { existsSync, mkdirSync, readdirSync, readlinkSync, rmSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { detached, endLater, sizesRecorded, statusOf } from "../support/detached";
import { awaitFile, entries, read, recording, sh, shown, stateOf, transcript, until } from "../support/process";
import { Tmux } from "../support/tmux";
import { Tty } from "../support/tty";

const ATTACH = "exec transcript attach log";
const DETACH = "\x1c";
const status = async (...flags) => (await transcript(["wait", "log", ...flags])).status;
const printed = (text) => until(() => read("log").includes(text), text);

describe("start --detach", () => {
  test("keeps nothing of its caller's, and outlives the terminal and the login's runtime directory", async () => {
    mkdirSync("runtime");
    const line = `transcript start --detach log -- sh -c 'stty size; ${awaitFile("go")}; exit 6' 7>seven 40>forty 2>&1 | cat`;
    const tty = new Tty(`bash -c "${line}"`, { env: { XDG_RUNTIME_DIR: `${process.cwd()}/runtime` } });
    expect(await tty.exit()).toBe(0);
    tty.hangUp();
    rmSync("runtime", { recursive: true });
    const { pid, commandPid, detached } = await statusOf();
    endLater(pid);
    const held = [pid, commandPid].flatMap((each) =>
      ["0", "1", "2", "7", "40"].flatMap((fd) =>
        existsSync(`/proc/${each}/fd/${fd}`) ? readlinkSync(`/proc/${each}/fd/${fd}`) : [],
      ),
    );
    expect([detached, held.slice(0, 3), held.filter((name) => /seven|forty/.test(name))]).toEqual([
      true,
      Array(3).fill("/dev/null"),
      [],
    ]);
    expect((await transcript(["status", "--session", "log"])).out).toContain(`${pid} is detached\n`);
    writeFileSync("go", "");
    expect([await status(), read("log")]).toEqual([6, "30 100\r\n"]);
  });

  test.each([
    ["log -- no-such-program", 127, /no-such-program/],
    ["missing/log -- true", 125, /cannot open missing\/log/],
    ["log --plain -- true", 2, /--plain/],
    ["/dev/stdout -- true", 2, /keeps none of its caller's streams/],
    ["log --text >(cat) -- true", 2, /keeps none of its caller's streams/],
  ])("%s fails as any start does", async (words, expected, message) => {
    expect(await sh(`transcript start --detach ${words}`)).toMatchObject({
      status: expected,
      out: "",
      err: expect.stringMatching(message),
    });
    expect(existsSync("log")).toBe(false);
  });

  test("obeys the options that need no screen, and gives the command no variable of its own", async () => {
    const flags = ["--text", "text", "--prefix", "> ", "--redact", "hunter2", "--idle-timeout", "1s"];
    await detached('echo hunter2 "[$TRANSCRIPT_DETACHED]"; exec sleep 600', flags);
    expect([await status(), read("text")]).toEqual([124, "> [REDACTED] []\n"]);
  });

  test.each([
    ["--type-stdin", "sort | tr a-z A-Z", "b\na\nA\nB\n", /connects to it\n$/],
    ["--type-stdin", "true", "", /connects to it\n$/],
    ["", "true", "", /does not get this stdin/],
  ])("[%s] with a piped stdin, for `%s`", async (flag, line, text, message) => {
    const started = await sh(`printf 'b\\na\\n' | transcript start --detach log ${flag} -c '${line}'`);
    expect([started, await status(), await shown("log")]).toMatchObject([
      { status: 0, err: expect.stringMatching(message) },
      0,
      text,
    ]);
  });

  test("into a folder is found there by attach and wait", async () => {
    for (const line of ["exit 1", "read a; exit $a"])
      await transcript(["start", "--detach", "logs/", "--timeout", "60s", "-c", line]);
    expect((await sh("echo 6 | transcript attach logs && transcript wait logs/")).status).toBe(6);
  });

  test("a silent job never wakes its recorder", async () => {
    const pid = await detached("echo up; read a");
    await printed("up");
    const wakeUps = () =>
      read(`/proc/${pid}/status`)
        .match(/ctxt_switches.*/g)
        .join();
    let [last, since] = [wakeUps(), Date.now()];
    await until(() => {
      if (wakeUps() !== last) [last, since] = [wakeUps(), Date.now()];
      return Date.now() - since > 1500;
    });
    expect(stateOf(pid)).toBe("S");
  });

  test("after `stop`, the job can still be reached", async () => {
    const pid = await detached("read a; exit $a");
    expect((await transcript(["stop", "--session", "log"])).err).toContain(`kill ${pid}`);
    const tty = new Tty(ATTACH);
    await until(async () => (await statusOf()).viewers === 1);
    tty.type("9\r");
    expect(await tty.exit()).toBe(9);
  });
});

describe("attach", () => {
  test.each([
    ["the key", (tty) => tty.type(`kept${DETACH}dropped`), 0],
    ["the key as kitty sends it", (tty) => tty.type("kept\x1b[92;133u"), 0],
    ["the key as xterm sends it", (tty) => tty.type("kept\x1b[27;5;92~"), 0],
    ["SIGTERM", (tty) => process.kill(tty.child.pid, "SIGTERM"), 143],
  ])("%s detaches, with the terminal restored", async (name, leave, expected) => {
    await detached(String.raw`printf '\033[?25l\033[?1000hup'; read a; echo "[$a]"; exit 5`);
    const tty = new Tty(ATTACH);
    await tty.expect("\x1b[?1000h");
    leave(tty);
    expect([await tty.exit(), tty.isRestored]).toEqual([expected, true]);
    expect(tty.screen).toMatch(/\[\?1000l.\[\?25h.*detached/s);
    await sh("echo | transcript attach log");
    expect([await status(), /\[(\w*)\]/.exec(read("log"))[1]]).toEqual([5, name === "SIGTERM" ? "" : "kept"]);
  });

  test("Ctrl-C reaches the job, whose status becomes ours", async () => {
    await detached("echo up; exec sleep 600");
    const tty = new Tty(ATTACH);
    await tty.expect("up");
    tty.type("\x03");
    expect([await tty.exit(), tty.isRestored]).toEqual([130, true]);
  });

  test("a killed recorder gives 125", async () => {
    const pid = await detached("echo up; exec sleep 600");
    const tty = new Tty(ATTACH);
    await tty.expect("up");
    process.kill(pid, "SIGKILL");
    expect([await tty.exit(), tty.isRestored, tty.screen]).toEqual([125, true, expect.stringContaining("was killed")]);
  });

  test("shows the history, and a full-screen program that draws nothing again", async () => {
    const draw = String.raw`printf '\033[?1049h\033[H\033[44mtitle\033[K\033[m\033[9;5Hbody 漢字'`;
    const tick = String.raw`awk 'BEGIN { for (n = 1; n <= 150000; n++) printf "\033[3Htick %d", n }'`;
    await detached(
      `seq 400000; echo ${"x".repeat(100)}; ${draw}; ${tick}; read a; printf '\\033[?1049l'; echo after; read a`,
    );
    await printed("tick 150000");
    const tmux = new Tmux("transcript attach log");
    await tmux.expect(/title\n\ntick 150000\n{6} {4}body 漢字$/);
    expect(tmux.run("display", "-p", "#{alternate_on} #{cursor_x} #{cursor_y}")).toBe("1 11 2\n");
    tmux.press("Enter");
    await tmux.expect(/\n399500\n.*\n400000\nx{100}\nafter$/s);
  });

  test("goes on in the middle of a line that is being edited", async () => {
    await transcript(["start", "--detach", "log", "--", "bash", "--norc"], { env: { PS1: "in> " } });
    endLater((await statusOf()).pid);
    await transcript(["attach", "log"], { input: "echo one\necho tw-\x02" });
    await printed("tw-");
    const tmux = new Tmux("transcript attach log");
    await tmux.expect(/^in> echo one\none\nin> echo tw-$/);
    tmux.type("o\r");
    await tmux.expect(/^in> echo one\none\nin> echo two-\ntwo-\nin>$/);
  });

  test("replays no query, and gives a live one to one terminal only", async () => {
    const ask = String.raw`printf '\033[6n\033[c\033]11;?\007\033P+q544e\033\\'`;
    await detached(`${ask}; echo old; ${awaitFile("go")}; ${ask}; echo new; read a`);
    await printed("old");
    const first = new Tty(ATTACH);
    await first.expect("old");
    const second = new Tty(ATTACH);
    await second.expect("old");
    writeFileSync("go", "");
    await Promise.all([first.expect("new"), second.expect("new")]);
    expect([first, second].map(({ screen }) => screen.match(/\[6n|\[c|\]11|\+q/g)?.length)).toEqual([4, undefined]);
  });

  test("with nobody attached, the recorder answers a query", async () => {
    await detached(String.raw`stty raw -echo; printf '\033[5n'; head -c 4 >answer`);
    expect([await status(), read("answer")]).toEqual([0, "\x1b[0n"]);
  });

  test("the last to type sets the size, and gives it up by leaving", async () => {
    await detached("echo up; cat");
    const wide = new Tty(ATTACH, { size: { cols: 120, rows: 40 } });
    await wide.expect("up");
    const narrow = new Tty(ATTACH, { size: { cols: 50, rows: 10 } });
    await narrow.expect("up");
    expect([sizesRecorded(), (await statusOf()).viewers]).toEqual([["80x24", "120x40"], 2]);
    await narrow.enter("typed", "typed");
    await wide.expect("typed");
    narrow.pty.resize({ cols: 60, rows: 12 });
    await until(() => sizesRecorded().length === 4);
    narrow.hangUp();
    await until(() => sizesRecorded().length === 5);
    expect(sizesRecorded().slice(2)).toEqual(["50x10", "60x12", "120x40"]);
  });

  test("a terminal that stalls holds up nothing, and is then shown the present screen", async () => {
    await detached(`echo up; ${awaitFile("go")}; seq 1000000; read a; exit 3`);
    const tty = new Tty(ATTACH);
    await tty.expect("up");
    process.kill(tty.child.pid, "SIGSTOP");
    writeFileSync("go", "");
    await printed("\n1000000");
    process.kill(tty.child.pid, "SIGCONT");
    await tty.expect("skipped some output");
    await tty.expect("999999\r\n1000000");
    process.kill(tty.child.pid, "SIGSTOP");
    await sh("echo | transcript attach log");
    expect(await status()).toBe(3);
    expect((await sh("tr -d '\\r' <log | sed '1d;$d' | cmp - <(seq 1000000)")).status).toBe(0);
    process.kill(tty.child.pid, "SIGCONT");
    expect(await tty.exit()).toBe(3);
  });

  test.each(["a terminal", "a pipe"])("a password from %s is kept out of the files", async (source) => {
    await detached(`read name; stty -echo; printf Password:; read secret; stty echo; echo "\${#secret}"`, ["--input"]);
    const tty = source === "a terminal" && new Tty(ATTACH);
    if (tty) {
      await until(async () => (await statusOf()).viewers === 1);
      await tty.enter("ann", "Password:");
      tty.type("hunter2\r");
    } else {
      await transcript(["attach", "log"], { input: "ann\nhunter2\n" });
    }
    expect([await status(), await shown("log")]).toEqual([0, "ann\nPassword:7\n"]);
    expect(entries().flatMap(({ text }) => text ?? [])).toEqual(["ann\n"]);
  });

  test("a piped line is held for as long as the job does not read, also in select", async () => {
    const script =
      "import getpass, select, time; time.sleep(2.5); n = len(getpass.getpass()); select.select([0], [], []); print(n, input())";
    await detached(`python3 -c '${script}'`);
    await transcript(["attach", "log"], { input: "hunter2\nlater\n" });
    expect([await status(), await shown("log")]).toEqual([0, "Password: \nlater\n7 later\n"]);
  });

  test("to a suspended recorder says how to resume it", async () => {
    const pid = await detached("read a");
    process.kill(pid, "SIGSTOP");
    await until(() => stateOf(pid) === "T");
    const result = await sh("echo | transcript attach log").finally(() => process.kill(pid, "SIGCONT"));
    expect(result).toMatchObject({ status: 125, err: expect.stringContaining(`kill -CONT ${pid}`) });
  });

  test("leaves no rows of the job under the shell's next lines", async () => {
    await detached(String.raw`printf 'a\nbbbbbbbb\ncccccccccccc\n\033[3A'; read a`);
    const tmux = new Tmux("transcript attach log");
    await tmux.expect(/c{12}/);
    tmux.press("C-\\");
    await tmux.expect(/^a\ntranscript: detached; .* again\nTHE-END$/);
  });

  test("a pipe types long lines, parts of lines and Ctrl-C, and no end of input", async () => {
    await detached("stty -echo; echo up; head -n 2 >typed; echo read; exec sleep 600");
    await printed("up");
    for (const input of ["x".repeat(9000), "y\nab", "c\nunread\nunread\n"])
      expect(await transcript(["attach", "log"], { input })).toMatchObject({ status: 0, out: "", err: "" });
    await printed("read");
    await transcript(["attach", "log"], { input: "\x03" });
    expect([await status(), read("typed")]).toEqual([130, `${"x".repeat(9000)}y\nabc\n`]);
  });

  test("to a job that has ended shows its last lines and gives its status", async () => {
    await detached("echo last words; exit 4");
    await status();
    const tty = new Tty(ATTACH);
    expect([await tty.exit(), tty.screen]).toEqual([4, expect.stringMatching(/^last words\r\n.*ended with status 4/)]);
    expect(await sh("echo y | transcript attach log")).toMatchObject({
      status: 125,
      err: expect.stringMatching(/not all was typed/),
    });
  });

  test("to a recording that was not detached points to show --follow, and types nothing", async () => {
    const { done } = recording(`echo up; ${awaitFile("go")}`);
    await printed("up");
    const refusal = { status: 125, err: expect.stringMatching(/not detached.*show --follow log/) };
    expect(await sh("echo y | transcript attach log")).toMatchObject(refusal);
    writeFileSync("go", "");
    await done;
    expect([await sh("transcript attach log"), read("log")]).toMatchObject([refusal, "up\n"]);
  });

  test("from inside the job is refused", async () => {
    await detached("transcript attach log");
    expect([await status(), await shown("log")]).toEqual([2, expect.stringContaining("from inside it")]);
  });

  test("goes through a directory that only the owner can enter, which is clean afterwards", async () => {
    const pid = await detached('stat -c %a "${TRANSCRIPT_CONTROL%/*}"');
    expect([await status(), await shown("log")]).toEqual([0, "700\n"]);
    expect(readdirSync(`/tmp/transcript-${process.geteuid()}`).filter((name) => name.startsWith(`${pid}-`))).toEqual(
      [],
    );
  });
});
