// A logger that writes all sensors into each row repeats a slow sensor's last reading until its next.
import { median, pairs } from 'd3-array';

/** Fewer changes do not show a sensor's rate. */
const FEWEST_CHANGES = 10;
/** Seconds. Values that change less often are those of a robot that does the same for long. */
const LONGEST_PERIOD = 2;

/**
 * The indices of the rows that are new readings, if most values are held for several rows. A value that is held for
 * longer than usual, as a parked robot's speed is, counts once in each usual period.
 */
export function freshRows(stamps: ArrayLike<number>, repeats: (row: number) => boolean): number[] | undefined {
  const starts = Array.from(stamps, (_, row) => row).filter((row) => row === 0 || !repeats(row));
  if (starts.length < FEWEST_CHANGES) return undefined;
  const runs = pairs([...starts, stamps.length]);
  const usual = Math.round(median(runs, ([from, to]) => to - from) ?? 1);
  if (usual < 2 || (median(runs, ([from, to]) => stamps[to - 1] - stamps[from]) ?? 0) > LONGEST_PERIOD)
    return undefined;
  return runs.flatMap(([from, to]) =>
    Array.from({ length: Math.max(1, Math.round((to - from) / usual - 0.25)) }, (_, k) => from + k * usual),
  );
}
