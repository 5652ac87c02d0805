import { execFileSync } from "node:child_process";
import { resolve } from "node:path";
import { cleanUps, ENV, until } from "./process";

/** A tmux server of the test's own, as the oracle for what a person sees. */
export class Tmux {
  constructor(line, { cols = 80, rows = 24, env = {} } = {}) {
    this.socket = resolve(`tmux-${cleanUps.length}`);
    this.env = { ...ENV, ...env };
    this.run(
      "-f",
      "/dev/null",
      "new-session",
      "-d",
      "-x",
      `${cols}`,
      "-y",
      `${rows}`,
      `${line}; echo THE-END; exec sleep 600`,
    );
    cleanUps.push(() => this.run("kill-server"));
  }

  run(...args) {
    return execFileSync("tmux", ["-u", "-S", this.socket, ...args], { env: this.env, encoding: "utf8" });
  }

  /** History and screen, with wrapped lines joined. */
  get lines() {
    return this.run("capture-pane", "-p", "-J", "-S", "-")
      .trimEnd()
      .split("\n")
      .map((line) => line.trimEnd());
  }

  type(text) {
    this.run("send-keys", "-l", "--", text);
  }

  press(...keys) {
    this.run("send-keys", ...keys);
  }

  expect(pattern) {
    return until(
      () => pattern.test(this.lines.join("\n")),
      () => `${pattern} in\n${this.lines.join("\n")}`,
    );
  }
}
