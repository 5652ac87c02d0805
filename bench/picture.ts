// `npm run picture`: records a short session, and takes docs/page.png of its live page.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { inBrowser } from "./page";
import { ENV, READY, ROOT, recordedShell, TRANSCRIPT, Window } from "./rig";

const FILES = {
  Makefile: "test:\n\t@python3 -m unittest\n",
  "cart.py": "def total(prices, discount):\n    return sum(prices) - discount\n",
  "test_cart.py": `import unittest, cart
class Cart(unittest.TestCase):
    def test_sum(self): self.assertEqual(cart.total([1, 2], 0), 3)
    def test_discount(self): self.assertEqual(cart.total([2], 5), 0)
`,
  "fix.patch": `--- a/cart.py
+++ b/cart.py
@@ -1,2 +1,2 @@
 def total(prices, discount):
-    return sum(prices) - discount
+    return max(0, sum(prices) - discount)
`,
  "deploy.sh": `echo INFO uploading 3 files; sleep 1; echo WARN server is slow, retrying; printf 'restarting workers...'; sleep 600`,
};

async function takePicture(): Promise<void> {
  const argv = recordedShell("bash", "../session.log");
  writeFileSync(".bashrc", "PS1='\\w$ '");
  mkdirSync("shop");
  process.chdir("shop");
  for (const [name, text] of Object.entries(FILES)) writeFileSync(name, text, { mode: 0o755 });
  const window = new Window(argv);
  for (const line of ["make test", "git apply fix.patch", "make test", "./deploy.sh"]) {
    window.expect(READY);
    await sleep(1500);
    window.pty.input.write(Buffer.from(`${line}\r`));
  }
  await sleep(4000);
  const server = spawn(process.execPath, [...TRANSCRIPT.slice(1), "serve", "../session.log"], { env: ENV });
  try {
    await inBrowser(async (browser) => {
      const page = await browser.newPage({ viewport: { width: 920, height: 540 }, timezoneId: "UTC" });
      await page.goto(String(await once(server.stdout, "data")).trim());
      await page.getByText("restarting workers").waitFor();
      await page.waitForSelector("#strip .errors");
      await page.screenshot({ path: join(ROOT, "docs/page.png") });
    });
  } finally {
    server.kill();
    window.pty.close();
    await window.child.exit;
  }
}

void takePicture();
