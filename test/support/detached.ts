import { cleanUps, entries, stateOf, transcript, until } from "./process";

export async function statusOf(file = "log") {
  return JSON.parse((await transcript(["status", "--json", file])).out);
}

/** Ends a detached recorder after the test, which its process group cannot do. */
export function endLater(pid) {
  cleanUps.push(async () => {
    if (stateOf(pid)) process.kill(pid, "SIGHUP");
    await until(() => !stateOf(pid));
  });
}

/** Starts a shell line, detached, into `log`. Returns the recorder's process id. */
export async function detached(line, flags = [], options?) {
  const { status, err } = await transcript(["start", "--detach", "log", ...flags, "--", "sh", "-c", line], options);
  if (status !== 0) throw new Error(`start gave status ${status}: ${err}`);
  const pid = Number(/as process (\d+)/.exec(err)[1]);
  endLater(pid);
  return pid;
}

export function sizesRecorded() {
  return entries().flatMap(({ cols, rows }) => (cols ? `${cols}x${rows}` : []));
}
