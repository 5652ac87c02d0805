// Loads the bundled CLI with V8's code cache. Loading its hundred modules one by one would double the start-up.
import { existsSync, readFileSync } from "node:fs";
import { Script } from "node:vm";

export const BUNDLE: string = `${__dirname}/bundle.js`;
export const CODE_CACHE: string = `${__dirname}/bundle.cache`;

export function boot(): Script {
  const wrapped = `(function (module, require, __dirname) {${readFileSync(BUNDLE, "latin1")}\n})`;
  // V8 ignores a cache that another version of it made, and compiles as usual.
  const cachedData = existsSync(CODE_CACHE) ? readFileSync(CODE_CACHE) : undefined;
  const script = new Script(wrapped, { filename: BUNDLE, cachedData });
  const bundle: { exports: Partial<typeof import("./main")> } = { exports: {} };
  script.runInThisContext()(bundle, require, __dirname);
  bundle.exports.main?.();
  return script;
}
