export const LEVELS = ["trace", "debug", "info", "warn", "error", "fatal"] as const;
export type Level = (typeof LEVELS)[number];

/** Whether a line of `level` passes a filter for `lowest` and above. A line without one counts as info. */
export function reaches(level: Level | undefined, lowest: Level): boolean {
  return LEVELS.indexOf(level ?? "info") >= LEVELS.indexOf(lowest);
}
