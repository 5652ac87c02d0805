import { encodeLossless, NO_BYTES } from "../bytes";
import { errorCode, Failure, reason } from "../failure";
import { isFile, isSameFile, statOf } from "../files";
import { lazy } from "../lazy";
import { sleep } from "../units";
import { ByteReader } from "./byte-reader";

const fs = lazy<typeof import("node:fs/promises")>("node:fs/promises");
const stream = lazy<typeof import("node:stream")>("node:stream");
const zlib = lazy<typeof import("node:zlib")>("node:zlib");

const CHUNK_SIZE = 256 * 1024;
/** Change notices do not cross NFS, where logs are often followed, so following polls. */
const FOLLOW_INTERVAL_MS = 50;
const REMEMBERED = 64;
const GZIP_MAGIC = Buffer.of(0x1f, 0x8b, 0x08);
const OTHER_COMPRESSORS: Record<string, RegExp> = {
  zstd: /^\x28\xb5\x2f\xfd/,
  bzip2: /^BZh[1-9]1AY&SY/,
  xz: /^\xfd7zXZ\0/,
};

export type Warn = (message: string) => void;

/** A file, or stdin for `-`, opened for one pass. */
export interface Input {
  /** What messages call it. */
  name: string;
  reader: ByteReader;
  /** The present size; undefined for a pipe. */
  size(): Promise<number | undefined>;
  /** Moves `reader`, in a regular file. */
  skipTo(offset: number): Promise<void>;
  /** Whether the bytes that were read last are no longer there. */
  wasTruncated(): Promise<boolean>;
  /** Whether its name now leads to another file, which has begun to fill. */
  isReplaced(): Promise<boolean>;
  close(): Promise<void>;
}

/** Stdin, or anything else that can be read only once. */
export function isPipe(path: string): boolean {
  return path === "-" || !isFile(path);
}

export async function openInput(path: string): Promise<Input> {
  if (path === "-") {
    const close = async (): Promise<void> => void process.stdin.destroy();
    const never = async (): Promise<boolean> => false;
    const reader = ByteReader.of(process.stdin);
    return {
      name: "stdin",
      reader,
      size: async () => undefined,
      skipTo: async () => {},
      wasTruncated: never,
      isReplaced: never,
      close,
    };
  }
  const fail = (error: unknown): never => {
    throw new Failure(`cannot read ${path}: ${reason(error)}`);
  };
  const file = await fs().open(encodeLossless(path)).catch(fail);
  let hasSkipped = false;
  let last = { end: 0, bytes: NO_BYTES };
  const readChunk = async (): Promise<Buffer> => {
    const { buffer, bytesRead } = await file.read(
      Buffer.allocUnsafe(CHUNK_SIZE),
      0,
      CHUNK_SIZE,
      hasSkipped ? last.end : null,
    );
    if (bytesRead > 0)
      last = { end: last.end + bytesRead, bytes: buffer.subarray(Math.max(0, bytesRead - REMEMBERED), bytesRead) };
    return buffer.subarray(0, bytesRead);
  };
  let ahead: Promise<Buffer> | undefined;
  const reader = new ByteReader(async () => {
    const prefetched = await ahead?.catch(fail);
    const chunk = prefetched?.length ? prefetched : await readChunk().catch(fail);
    // The next chunk is read while this one is worked on. Its error waits for its turn.
    ahead = chunk.length === CHUNK_SIZE ? readChunk() : undefined;
    ahead?.catch(() => {});
    return chunk.length > 0 ? chunk : undefined;
  });
  const size = async (): Promise<number | undefined> => {
    const stats = await file.stat();
    return stats.isFile() ? stats.size : undefined;
  };
  const skipTo = async (offset: number): Promise<void> => {
    await ahead?.catch(fail);
    ahead = undefined;
    hasSkipped = true;
    last = { end: offset, bytes: NO_BYTES };
    reader.restartAt(offset);
  };
  // The size alone would miss a file that has grown back since.
  const wasTruncated = async (): Promise<boolean> => {
    const { end, bytes } = last;
    if (end === 0 || (await size()) === undefined) return false;
    const { buffer, bytesRead } = await file.read(Buffer.alloc(bytes.length), 0, bytes.length, end - bytes.length);
    return !buffer.subarray(0, bytesRead).equals(bytes);
  };
  const isReplaced = async (): Promise<boolean> => {
    const named = statOf(path);
    return !!named?.isFile() && named.size > 0 && !isSameFile(named, await file.stat());
  };
  return { name: path, reader, size, skipTo, wasTruncated, isReplaced, close: () => file.close() };
}

export function waitForGrowth(onIdle: () => void): Promise<void> {
  onIdle();
  return sleep(FOLLOW_INTERVAL_MS);
}

/** Reads on past the end as the file grows, like `tail -f`. It ends when the file has been rotated. */
export function following(input: Input, onIdle: () => void): ByteReader {
  async function* grown(): AsyncGenerator<Buffer> {
    for (let isLast = false; !isLast; ) {
      isLast = (await input.isReplaced()) || (await input.size()) === undefined;
      if (await input.wasTruncated()) return;
      yield* input.reader.chunks();
      if (!isLast) await waitForGrowth(onIdle);
    }
  }
  return ByteReader.of(grown());
}

/** The same bytes, or what they unpack to. */
export async function decompressed(reader: ByteReader, name: string, warn: Warn): Promise<ByteReader> {
  const first = await reader.peek(1);
  const head = first[0] === GZIP_MAGIC[0] ? await reader.peek(GZIP_MAGIC.length) : first;
  for (const [tool, magic] of Object.entries(OTHER_COMPRESSORS)) {
    if (!magic.test(head.toString("latin1", 0, 16))) continue;
    throw new Failure(`cannot read ${name}: it is compressed with ${tool}; unpack it first (${tool} -d)`);
  }
  return head.subarray(0, GZIP_MAGIC.length).equals(GZIP_MAGIC) ? ByteReader.of(gunzip(reader, name, warn)) : reader;
}

async function* gunzip(reader: ByteReader, name: string, warn: Warn): AsyncGenerator<Buffer> {
  const source = stream().Readable.from(reader.chunks(), { objectMode: false });
  const unpacker = source.pipe(zlib().createGunzip({ chunkSize: CHUNK_SIZE }));
  source.on("error", (error) => unpacker.destroy(error));
  // A stream's own iterator drops what it has buffered when an error comes, and a cut file ends in one.
  const ready: Buffer[] = [];
  let outcome: { error?: Error } | undefined;
  let wake = (): void => {};
  const finish = (error?: Error): void => {
    outcome = { error };
    wake();
  };
  unpacker.on("end", finish).on("error", finish);
  unpacker.on("data", (chunk: Buffer) => {
    ready.push(chunk);
    unpacker.pause();
    wake();
  });
  while (!outcome) {
    await new Promise<void>((resolve) => {
      wake = resolve;
      if (ready.length > 0) resolve();
      else unpacker.resume();
    });
    yield* ready.splice(0);
  }
  yield* ready;
  const rest: Buffer | null = unpacker.read();
  if (rest) yield rest;
  if (errorCode(outcome.error) === "Z_BUF_ERROR") warn(`${name} is cut short: its gzip data ends early`);
  else if (outcome.error) throw new Failure(`cannot read ${name}: its gzip data is damaged (${reason(outcome.error)})`);
}
