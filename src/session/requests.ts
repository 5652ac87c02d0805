// What a session does with the requests on its control socket.
import { Failure } from "../failure";
import type { Session } from "./api";
import type { ControlAnswer, ControlRequest } from "./control/server";
import type { Parts } from "./parts";

export function serveRequests(session: Session, parts: Parts): void {
  const { control, job, store, terminal, viewers } = parts;
  const description = (): ControlAnswer => ({
    status: session.status(),
    file: store.presentPath,
    namedFile: store.path,
    isStartingUp: job.isShell && !terminal.hasReadALine,
    isShell: job.isShell,
    hasEnded: !job.isRunning,
    hasEvents: store.hasEventsFile,
    runOffset: store.runOffset,
  });
  const answer = async ({ action, label, keys, isLast }: ControlRequest): Promise<ControlAnswer> => {
    const before = action === "type" ? description() : undefined;
    if ((action === "type" || action === "attach") && !viewers)
      throw new Failure(`cannot ${action}: the job was not started with --detach`);
    if (action === "mark") session.mark(String(label ?? ""));
    else if (action === "pause" || action === "resume" || action === "stop") await session[action]();
    else if (action === "type") await terminal.typist?.add(Buffer.from(String(keys), "base64"), isLast);
    else if (action !== "status" && action !== "attach")
      throw new Failure(`this recorder does not know the request ${action}`);
    // The keys themselves may end the job, and have then been typed all the same.
    return before ?? description();
  };
  control?.serve({ answer, attach: (client) => viewers?.add(client) }, description());
}
