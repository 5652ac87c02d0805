// Output that goes to a file is judged by how the file grows.
import { NOTICEABLE } from "./compare";
import type { FileHistory } from "./observer";
import { shapeOf } from "./pieces";
import type { Trial } from "./trial";

/** Sizes are only sampled, so a delay must be longer to count. */
export const NOTICEABLE_IN_FILE: number = 2 * NOTICEABLE;
/** Runs print a little more or less than each other. */
const NEARLY = 0.8;

export interface HeldFile {
  path: string;
  delay: number;
  /** Whether it is stdout, or a copy of it, which the remedies reach. */
  isStdout: boolean;
}

/** By its own name, not its folder's. */
export function isNamedLikeALog(path: string): boolean {
  return /log[^/]*$|\.(out|err)$/i.test(path);
}

/** A name may hold the time or a process id. */
export function historyOf(trial: Trial, path: string): FileHistory | undefined {
  return (
    trial.files.find((file) => file.path === path) ?? trial.files.find((file) => shapeOf(file.path) === shapeOf(path))
  );
}

/** The longest that the file was behind its size in `reference`. Runs that end are compared from their ends. */
export function fileDelay(test: Trial, reference: Trial, path: string): number {
  const ours = historyOf(test, path)?.growth ?? [];
  const shift = test.exit && reference.exit ? reference.duration - test.duration : -test.noise;
  const delays = (historyOf(reference, path)?.growth ?? []).map(({ time, bytes }) => {
    const reachedAt = ours.find((step) => step.bytes >= bytes * NEARLY)?.time ?? test.duration;
    return Math.min(reachedAt + shift - time, test.duration - test.noise);
  });
  return Math.max(0, ...delays);
}

/** A file that unbuffering fills sooner, or else one for which text was seen waiting. */
export function heldFile(pipe: Trial, unbuffered: Trial): HeldFile | undefined {
  // Nobody minds that a data file is buffered, as long as the program reports its progress.
  const isWatched = ({ path, isStdout }: FileHistory): boolean =>
    isStdout || isNamedLikeALog(path) || pipe.arrivals.length + pipe.stderr.length === 0;
  for (const { path } of pipe.files.filter(isWatched)) {
    const delay = fileDelay(pipe, unbuffered, path);
    if (delay >= NOTICEABLE_IN_FILE) return { path, delay, isStdout: true };
  }
  const isWaiting = ({ path }: FileHistory): boolean =>
    pipe.waiting.some((each) => each.path === path && each.text.includes("\n"));
  const isEmptyToTheEnd = ({ growth: [first] }: FileHistory): boolean =>
    !!pipe.exit && !!first && first.time - pipe.noise > 1 && pipe.duration - first.time < NOTICEABLE;
  const file = pipe.files.find(
    (each) => isWatched(each) && (isWaiting(each) || (isNamedLikeALog(each.path) && isEmptyToTheEnd(each))),
  );
  return file && { path: file.path, delay: file.growth[0]?.time ?? pipe.duration, isStdout: file.isStdout };
}
