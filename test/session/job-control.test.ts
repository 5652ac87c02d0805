import { writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { awaitFile, NOTE_RECORDER, read, stateOf, until } from "../support/process";
import { Tty } from "../support/tty";

const ASKS = "sh -c 'echo $$ >pid; echo up$((1+1)); read x; echo got-$x'";

async function suspend(tty) {
  await tty.signalKey("\x1a");
  await tty.expect("Stopped");
  await tty.expect("outer> ");
}

test.each(["", "| cat"])("Ctrl-Z suspends both and fg resumes %s", async (after) => {
  const tty = await Tty.shell();
  await tty.enter(`transcript start -q log -- ${ASKS} ${after}`, "up2");
  for (let round = 0; round < 2; round++) {
    await suspend(tty);
    await until(() => stateOf(Number(read("pid"))) === "T");
    tty.type("fg\n");
    await until(() => stateOf(Number(read("pid"))) === "S");
  }
  await tty.enter("it", "got-it");
  await tty.expect("outer> ");
});

test("a suspended full-screen program gives the screen back, and gets it again", async () => {
  const tty = await Tty.shell();
  await tty.enter("seq 999 >text; transcript run less text", "28");
  const from = tty.screen.length;
  await suspend(tty);
  expect(
    tty.screen
      .slice(from)
      .match(/\?1049[hl]/g)
      .at(-1),
  ).toBe("?1049l");
  await tty.enter("fg", "\x1b[?1049h");
  await tty.expect("28");
});

test.each(["", "| cat"])("vim is suspended and resumed %s", async (after) => {
  const tty = await Tty.shell();
  await tty.enter(`transcript run vim -u NONE -n -i NONE text ${after}`, "~");
  await suspend(tty);
  await tty.enter("fg", "~");
  tty.type("ihi\x1b:wq\r");
  await tty.expect("outer> ");
  expect(read("text")).toBe("hi\n");
});

test("a command that takes its time over Ctrl-Z is waited for", async () => {
  writeFileSync(
    "slow.py",
    `import os, signal, time
def stop(*_):
    time.sleep(.5); print("tidied"); signal.signal(signal.SIGTSTP, signal.SIG_DFL); os.kill(os.getpid(), signal.SIGTSTP)
signal.signal(signal.SIGTSTP, stop); print("ready"); time.sleep(600)`,
  );
  const tty = await Tty.shell();
  await tty.enter("transcript run python3 slow.py", "ready");
  await suspend(tty);
  expect(tty.screen).toMatch(/tidied.*Stopped/s);
});

test("a command that ignores Ctrl-Z is not suspended", async () => {
  const tty = await Tty.shell();
  await tty.enter(`transcript run sh -c 'trap "" TSTP; echo up$((1+1)); read x; echo got-$x'`, "up2");
  await tty.signalKey("\x1a");
  await tty.enter("it", "got-it");
  expect(tty.screen).not.toContain("Stopped");
});

test("a command that stops itself takes us with it", async () => {
  const tty = await Tty.shell();
  await tty.enter("transcript run sh -c 'kill -STOP $$; echo on$((1+1))'", "Stopped");
  await tty.enter("fg", "on2");
  expect(tty.screen).toContain("on2");
});

test("inside a recorded shell, job control is that shell's", async () => {
  const tty = await Tty.shell();
  await tty.enter("PS1=inner$((1+1)) transcript start -q log -- bash --norc", "inner2");
  await tty.signalKey("\x1a");
  await tty.enter(ASKS, "up2");
  await tty.signalKey("\x1a");
  await tty.expect("Stopped");
  await tty.expect("inner2");
  expect(read("log")).toContain("Stopped");
});

test("started with &, it runs on and leaves the terminal alone, until fg", async () => {
  const tty = await Tty.shell();
  const atPrompt = tty.pty.settings;
  await tty.enter(
    `transcript start -q log -- sh -c 'echo up$((1+1)); ${awaitFile("go")}; echo ask; read x; echo got-$x' &`,
    "up2\r\n",
  );
  await tty.enter("jobs", "Running");
  await tty.expect("outer> ");
  expect(atPrompt.equals(tty.pty.settings)).toBe(true);
  await tty.enter("fg", "got-$x'\r\n");
  writeFileSync("go", "");
  await tty.expect("ask");
  await tty.enter("it", "got-it");
});

test("a background run that ends does not put old settings back", async () => {
  const tty = await Tty.shell();
  await tty.enter(`transcript run sh -c '${NOTE_RECORDER}; echo up$((1+1)); ${awaitFile("go")}' &`, "up2");
  await tty.enter("stty erase ^B; echo set$?", "set0");
  await tty.expect("outer> ");
  const changed = tty.pty.settings;
  writeFileSync("go", "");
  await until(() => !stateOf(Number(read("pid"))));
  expect(changed.equals(tty.pty.settings)).toBe(true);
});

test.each(["transcript start log-$$", "transcript start log-$$ -- bash", "exec transcript start log-$$"])(
  "`%s` in an rc file does not recurse, even with input typed ahead",
  async (line) => {
    writeFileSync(".bashrc", `${line}\n`);
    const tty = new Tty("exec bash -i");
    await tty.enter("echo logs=$(ls log-* | grep -vc events)", "logs=1");
    expect(tty.screen.match(/recording to/g)).toHaveLength(1);
  },
);

test("nesting on purpose works", async () => {
  const tty = new Tty("exec transcript start -q outer.log");
  await tty.enter("transcript start inner.log", "recording to inner.log");
  await tty.enter("echo $TRANSCRIPT_SESSION$((1+1))", "/inner.log2");
  expect([read("inner.log"), read("outer.log")]).toEqual([
    expect.stringContaining("/inner.log2"),
    expect.stringContaining("/inner.log2"),
  ]);
});
