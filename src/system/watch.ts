import { closeSync } from "node:fs";
import type * as Koffi from "koffi";
import { duplicate, setStatusFlags, statusFlags } from "./descriptors";
import { declare, IS_LINUX } from "./libc";
import { native } from "./native";

export type Readiness = "readable" | "writable";

const POLL_BITS: Record<Readiness, number> = { readable: 1, writable: 4 };
const cPoll = declare("poll", ["void *", IS_LINUX ? "unsigned long" : "unsigned int", "int"]);
const pollRequest = new Int32Array(2);

/** Blocks for at most `waitMs`. An error or a hangup counts as ready, since the next call then reports it. */
export function isReady(fd: number, readiness: Readiness, waitMs = 0): boolean {
  pollRequest[0] = fd;
  pollRequest[1] = POLL_BITS[readiness];
  return cPoll(pollRequest, 1, waitMs) > 0;
}

/** Calls back while a descriptor is ready, without reading it and without polling. */
export class Watch {
  private handle: Koffi.node.PollHandle | undefined;
  private active = false;
  private closed = false;
  /** libuv allows one watcher a descriptor, so each has its own copy. */
  private readonly fd: number;

  constructor(
    fd: number,
    private readonly readiness: Readiness,
    private readonly onReady: () => void,
  ) {
    this.fd = duplicate(fd);
  }

  start(): void {
    if (this.active || this.closed) return;
    const wanted = { [this.readiness]: true };
    if (this.handle) {
      this.handle.start(wanted, this.dispatch);
    } else {
      // libuv sets O_NONBLOCK, which other processes that share the descriptor would see.
      const flags = statusFlags(this.fd);
      try {
        this.handle = native().koffi.node.poll(this.fd, wanted, this.dispatch);
      } finally {
        setStatusFlags(this.fd, flags);
      }
    }
    this.active = true;
  }

  stop(): void {
    if (this.active) this.handle?.stop();
    this.active = false;
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.active = false;
    this.handle?.close();
    closeSync(this.fd);
  }

  private readonly dispatch = (status: unknown): void => {
    // libuv has stopped the handle if it reports an error.
    if (status !== 0) this.active = false;
    // koffi calls us outside Node's callback scope: only a later turn runs promise jobs and reports an exception.
    try {
      this.onReady();
      setImmediate(() => {});
    } catch (error) {
      setImmediate(() => {
        throw error;
      });
    }
  };
}
