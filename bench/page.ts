// The page: its size and its opening as an export, and its delay and memory under `serve`.
import { type ChildProcess, spawn } from "node:child_process";
import { randomBytes, randomInt } from "node:crypto";
import { once } from "node:events";
import { appendFileSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { type Browser, chromium } from "playwright-core";
import { which } from "../dist/system/process/programs";
import { now } from "../dist/units";
import { MB, median, piped, timed } from "./measure";
import { ENV, TRANSCRIPT } from "./rig";

const VIEWERS = 50;
const LOADED = '#text[aria-busy="false"]';
/** Waiting frame by frame takes an `eval`, which the page's policy forbids. */
const POLLING = { bypassCSP: true };

const LINES: Record<string, (index: number) => string> = {
  "a coloured log": (index) =>
    `\x1b[2m${new Date(index * 37).toISOString()}\x1b[0m \x1b[32mINFO\x1b[0m GET /orders/${randomInt(1e6)} 200 in ${randomInt(900)} ms\n`,
  "random base 64": () => `${randomBytes(57).toString("base64")}\n`,
  "short lines (seq)": (index) => `${index}\n`,
};

function writeLines(name: string, line: (index: number) => string, bytes: number): void {
  writeFileSync(name, "");
  for (let index = 0; statSync(name).size < bytes; )
    appendFileSync(name, Array.from({ length: 1000 }, () => line(index++)).join(""));
}

export async function inBrowser(use: (browser: Browser) => Promise<void>): Promise<void> {
  const executablePath = process.env.CHROMIUM ?? which("chromium", process.env);
  const browser = await chromium.launch({ executablePath, args: ["--disable-quic", "--disable-gpu"] });
  await use(browser).finally(() => browser.close());
}

function start(args: string[]): ChildProcess {
  return spawn(process.execPath, [...TRANSCRIPT.slice(1), ...args], { env: ENV, stdio: ["pipe", "pipe", "inherit"] });
}

/** A job that prints what it is given, and a server for it. */
async function serving(
  use: (job: ChildProcess, server: ChildProcess, address: string) => Promise<void>,
): Promise<void> {
  const job = start(["start", "-q", "--silent", "--overwrite", "live", "--", "cat"]);
  await sleep(500);
  const server = start(["serve", "live"]);
  try {
    await use(job, server, String(await once(server.stdout ?? server, "data")).trim());
  } finally {
    server.kill();
    job.stdin?.end();
    await once(job, "exit");
  }
}

export const PAGE_ROWS: Record<string, () => Promise<void>> = {
  page: () =>
    inBrowser(async (browser) => {
      piped([...TRANSCRIPT, "start", "-q", "--overwrite", "empty", "--", "true"]);
      timed([...TRANSCRIPT, "convert", "--overwrite", "empty", "page.html"]);
      console.log(
        `\nthe page of a recording of 20 MB; its fixed parts are ${Math.round(statSync("page.html").size / 1000)} KB`,
      );
      for (const [name, line] of Object.entries(LINES)) {
        writeLines("data", line, 20 * MB);
        piped([...TRANSCRIPT, "start", "-q", "--overwrite", "recorded", "--", "cat", "data"]);
        const converting = timed([...TRANSCRIPT, "convert", "--overwrite", "recorded", "page.html"]);
        const times: [number[], number[]] = [[], []];
        for (let round = 0; round < 5; round++) {
          const page = await browser.newPage(POLLING);
          const startedAt = now();
          await page.goto(pathToFileURL("page.html").href, { waitUntil: "commit" });
          for (const [index, selector] of [".line", LOADED].entries()) {
            await page.waitForFunction(`document.querySelector('${selector}')`);
            times[index]?.push(now() - startedAt);
          }
          await page.close();
        }
        const [first, all] = times.map((each) => median(each).toFixed(2));
        const size = (statSync("page.html").size / MB).toFixed(1);
        console.log(`  ${name}: ${size} MB, made in ${converting.toFixed(1)} s; first lines ${first} s, all ${all} s`);
      }
    }),
  "serve-delay": () =>
    inBrowser((browser) =>
      serving(async (job, _, address) => {
        const page = await browser.newPage(POLLING);
        await page.goto(address);
        await page.waitForSelector(LOADED);
        const delays: number[] = [];
        for (let line = 0; line < 100; line++) {
          await sleep(100 + randomInt(50));
          const shown = page.waitForFunction(`document.querySelector("#text").textContent.includes("<${line}>")`);
          const printedAt = now();
          job.stdin?.write(`<${line}>\n`);
          await shown;
          delays.push((now() - printedAt) * 1000);
        }
        console.log(
          `\nserve, from a line's printing to its frame in Chromium\n  median ${median(delays).toFixed(0)} ms, at most ${Math.max(...delays).toFixed(0)} ms`,
        );
      }),
    ),
  "serve-memory": () =>
    serving(async (job, server, address) => {
      const { port, pathname } = new URL(address);
      const sockets = Array.from({ length: VIEWERS }, (_, index) => {
        const socket = connect(Number(port), "127.0.0.1").on("error", () => {});
        socket.write(`GET ${pathname}events HTTP/1.1\r\nHost: localhost\r\n\r\n`);
        return index > 0 ? socket.resume() : socket.pause();
      });
      console.log(`\npeak memory of serve, with ${VIEWERS} viewers of which one is stalled`);
      writeLines("data", LINES["a coloured log"] ?? String, 20 * MB);
      let printed = 0;
      for (const size of [0, 20, 100, 300]) {
        for (; printed < size; printed += 20)
          await new Promise((resolve) => job.stdin?.write(readFileSync("data"), resolve));
        // Once it has caught up, only its heartbeat comes.
        for (let before = -MB; (sockets[1]?.bytesRead ?? 0) > before + 1000; await sleep(1000))
          before = sockets[1]?.bytesRead ?? 0;
        const peak = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${server.pid}/status`, "utf8"))?.[1];
        console.log(`  after ${size} MB of output: ${Math.round((Number(peak) * 1024) / MB)} MB`);
      }
      for (const socket of sockets) socket.destroy();
    }),
};
