import { delay, type Loss, loss, NOTICEABLE, reordering } from "./compare";
import { piecesOf } from "./pieces";
import type { Trial } from "./trial";

export type Verdict =
  | "ok"
  | "buffered-when-piped"
  | "partial-lines-held"
  | "buffered-in-pipeline"
  | "lost-on-exit"
  | "reordered"
  | "inconclusive";

/** The three trials that a verdict rests on. */
export interface Round {
  pipe: Trial;
  pty: Trial;
  /** Through a pipe, with every buffer that we can reach switched off. */
  unbuffered: Trial;
}

export interface Finding {
  verdict: Verdict;
  /** The trial that shows how the output should have come. */
  reference?: Trial;
  delay: number;
  loss?: Loss;
  order?: number[];
}

/** A delay this long is beyond any hiccup of the machine, and needs no second round. */
const BEYOND_DOUBT = 2;

/** `isOutOfReach` says that we cannot unbuffer the program, so that only its pty trial can speak for it. */
export function judge({ pipe, pty, unbuffered }: Round, isOutOfReach: boolean): Finding {
  const trials = [pipe, pty, unbuffered];
  if (trials.every((trial) => trial.arrivals.length === 0)) {
    const saysSomething =
      pipe.stderr.length > 0 && !(pipe.exit?.status && pipe.duration - (pipe.stderr[0]?.time ?? 0) < NOTICEABLE);
    return { verdict: saysSomething ? "ok" : "inconclusive", delay: 0 };
  }
  // More output on a pty alone may be a program's choice. It is a loss only if the program also dies, or is static.
  const witnesses = isOutOfReach || pipe.exit?.signal ? [unbuffered, pty] : [unbuffered];
  for (const reference of witnesses) {
    const lost = loss(pipe, reference);
    if (lost) return { verdict: "lost-on-exit", reference, delay: delay(pipe, reference), loss: lost };
  }
  const reference = isOutOfReach ? pty : unbuffered;
  const order = reordering(pipe, reference);
  if (order && !reordering(pty, reference))
    return { verdict: "reordered", reference, delay: delay(pipe, reference), order };

  const behindUnbuffered = delay(pipe, unbuffered);
  if (behindUnbuffered < NOTICEABLE) {
    const behindPty = delay(pipe, pty);
    return behindPty < NOTICEABLE
      ? { verdict: "ok", delay: 0 }
      : { verdict: "buffered-when-piped", reference: pty, delay: behindPty };
  }
  const late = { reference: unbuffered, delay: behindUnbuffered };
  if (delay(pty, unbuffered) < NOTICEABLE) return { verdict: "buffered-when-piped", ...late };
  const holdsWholeLines = delay(pty, unbuffered, true) >= NOTICEABLE;
  return { verdict: holdsWholeLines ? "buffered-in-pipeline" : "partial-lines-held", ...late };
}

/** How many rounds must agree. A race or a random count can mimic a loss or a reordering, but not repeatedly. */
export function roundsNeeded({ verdict, delay }: Finding, { pipe }: Round): number {
  if (verdict === "ok" || verdict === "inconclusive") return 1;
  if (verdict === "lost-on-exit" || verdict === "reordered") return pipe.duration < 1 ? 4 : 2;
  if (delay < 2 * NOTICEABLE) return 3;
  return delay < BEYOND_DOUBT ? 2 : 1;
}

export function agree(a: Finding, b: Finding): boolean {
  const lostLines = ({ loss }: Finding): number | undefined => loss?.text.split("\n").length;
  const isSameLoss = lostLines(a) === lostLines(b) || Math.min(a.loss?.bytes ?? 0, b.loss?.bytes ?? 0) > 256;
  return a.verdict === b.verdict && isSameLoss && String(a.order) === String(b.order);
}

/** Whether `trial` delivered all the output, in order and on time. */
export function isCured(trial: Trial, { reference, verdict }: Finding): boolean {
  if (!reference || piecesOf(trial).length === 0 || loss(trial, reference)) return false;
  if (trial.exit && reference.exit && trial.exit.status !== reference.exit.status) return false;
  // It may have failed where the reference ran on.
  if (trial.exit?.status && !reference.exit) return false;
  return !(verdict === "reordered" && reordering(trial, reference)) && delay(trial, reference) < NOTICEABLE;
}
