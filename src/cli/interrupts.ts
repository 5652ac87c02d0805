import { constants as os } from "node:os";
import { Failure, Status } from "../failure";

export function onInterrupt(action: (signal: NodeJS.Signals, status: number) => void): void {
  for (const signal of ["SIGHUP", "SIGINT", "SIGQUIT", "SIGTERM"] as const) {
    process.on(signal, () => action(signal, Status.signalBase + os.signals[signal]));
  }
}

/** Turns a signal into an ordinary exit, so that clean-ups registered for the exit run. */
export function failOnSignals(what: string): void {
  onInterrupt((signal, status) => {
    throw new Failure(`${what} by ${signal}`, status);
  });
}
