import type * as Koffi from "koffi";
import { attempt, Failure, reason, Status } from "../failure";

/** The part of node-pty's private binding that we use. `test/system/contract.test.ts` holds it to this. */
interface PtyBinding {
  open(cols: number, rows: number): { master: number; slave: number; pty: string };
  resize(fd: number, cols: number, rows: number, xPixels: number, yPixels: number): void;
}

interface NativeParts {
  koffi: typeof Koffi;
  library: Koffi.LibraryHandle;
  pty: PtyBinding;
}

let loaded: NativeParts | undefined;

/** Loads on first use, so that commands which only read files work on any platform. */
export function native(): NativeParts {
  loaded ??= load();
  return loaded;
}

function load(): NativeParts {
  if (process.platform !== "linux" && process.platform !== "darwin") {
    throw unsupported("only Linux and macOS are supported", "on Windows, run transcript inside WSL");
  }
  try {
    const koffi: typeof Koffi = require("koffi");
    const library = koffi.load(null);
    const pty = loadPty(library);
    return { koffi, library, pty };
  } catch (error) {
    if (error instanceof Failure) throw error;
    throw unsupported(
      reason(error).split("\n")[0] ?? "",
      "reinstall on this machine with optional dependencies on; binaries ship for macOS and glibc Linux, x64 and arm64",
    );
  }
}

/** Takes the binary alone: the package's index also loads its stream classes, which we never use. */
function loadPty(library: Koffi.LibraryHandle): PtyBinding {
  const isMusl = process.platform === "linux" && !attempt(() => library.func("gnu_get_libc_version", "str", []));
  const compiled = (): PtyBinding | undefined => attempt(() => require("node-pty/build/Release/pty.node"));
  // musl's loader may accept the glibc binary and crash later, so it must not get the chance.
  const binding = isMusl ? compiled() : loadPrebuilt(compiled);
  if (binding) return binding;
  throw unsupported(
    "node-pty ships no binary for musl (Alpine)",
    "use a glibc image such as node:20-slim, or install with npm_config_build_from_source=true and a C++ compiler",
  );
}

function loadPrebuilt(fallback: () => PtyBinding | undefined): PtyBinding {
  try {
    return require(`node-pty/prebuilds/${process.platform}-${process.arch}/pty.node`);
  } catch (error) {
    const binding = fallback();
    if (!binding) throw error;
    return binding;
  }
}

function unsupported(why: string, remedy: string): Failure {
  const platform = `${process.platform}-${process.arch}`;
  return new Failure(`cannot load the native parts on ${platform}: ${why}; ${remedy}`, Status.recorderFailed);
}
