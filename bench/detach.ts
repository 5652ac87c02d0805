// A detached job: what its terminals cost it in a flood, and how long `attach` takes to show its screen.
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { now } from "../dist/units";
import { compare, MB, makeFile, median, PLAIN_LINE, ROUNDS, timed } from "./measure";
import { TRANSCRIPT, Window } from "./rig";

/** The job times its own flood, which leaves out starting and attaching. */
const FLOOD = "echo up; until [ -e go ]; do sleep .01; done; date +%s.%N >times; cat data; date +%s.%N >>times";

async function floodTime(viewer: "none" | "reading" | "stalled"): Promise<number> {
  rmSync("go", { force: true });
  timed([...TRANSCRIPT, "start", "-q", "--detach", "log", "--", "sh", "-c", FLOOD]);
  const window = viewer === "none" ? undefined : new Window([...TRANSCRIPT, "attach", "log"]);
  window?.expect("up");
  writeFileSync("go", "");
  if (viewer !== "reading") timed([...TRANSCRIPT, "wait", "log"]);
  await window?.readToEnd();
  window?.pty.close();
  const [from = 0, to = 0] = readFileSync("times", "utf8").split("\n").map(Number);
  return to - from;
}

async function attachTime(): Promise<number> {
  const job = "seq 1000000; echo END; read line";
  timed([...TRANSCRIPT, "start", "-q", "--detach", "--overwrite", "log", "--", "sh", "-c", job]);
  timed([...TRANSCRIPT, "wait", "log", "--match", "END"]);
  const startedAt = now();
  const window = new Window([...TRANSCRIPT, "attach", "log"]);
  window.expect("END");
  const time = now() - startedAt;
  window.pty.input.write(Buffer.from("\r"));
  await window.readToEnd();
  window.pty.close();
  return time;
}

export const DETACH_ROWS: Record<string, () => Promise<void>> = {
  async detach() {
    makeFile("data", PLAIN_LINE, 64 * MB);
    await compare("cat of 64 MB, detached", {
      "no terminal": () => floodTime("none"),
      "one that reads": () => floodTime("reading"),
      "one that stalls": () => floodTime("stalled"),
    });
    const times: number[] = [];
    for (let round = 0; round < ROUNDS; round++) times.push(await attachTime());
    console.log(`\nattach after a million lines\n  to the present screen: ${(median(times) * 1000).toFixed(0)} ms`);
  },
};
