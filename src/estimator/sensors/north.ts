// What the sensors of heading share: they turn a filter to north, or find north in a frame that has axes of its own.
import { wrapAngle } from '../../math/so3.js';
import type { FrameAlignment } from '../alignment/frame-alignment.js';
import type { Outcome } from '../context/packet-counts.js';
import { isRepeating } from '../context/repeats.js';
import { REPEAT_WEIGHT } from '../standstill/repeated-positions.js';
import { isDiscredited, isExcluded } from '../fusion/faults/sources.js';
import type { FilterParts } from '../fusion/filter-parts.js';
import type { Measurement } from '../fusion/measurement.js';
import { hasOwnAxes, isInEnu, isOriented } from '../fusion/published-frame.js';
import type { Updater } from '../fusion/updater.js';
import type { EstimatedParameter } from '../state/parameters.js';
import { DATUM, datumOf } from './datum.js';

/** A prior sigma in radians, wide enough to have no effect. */
const UNKNOWN_OFFSET = 1;

/** The yaw of true east in a filter that knows north. */
export const eastYawOf = (filter: FilterParts): number =>
  isInEnu(filter) || filter.context.globalFrame === 'map' ? filter.context.level.eastYaw : 0;

/** Adds an estimated angle to the prediction of the measurement's first row. */
export function withOffset(
  { poses, rows: [first, ...rest] }: Measurement,
  { values, block }: EstimatedParameter,
): Measurement {
  const byBlocks = [...(first.byBlocks ?? []), { block, values: [1] }];
  return { poses, rows: [{ ...first, residual: wrapAngle(first.residual - values[0]), byBlocks }, ...rest] };
}

/** Fuses a measurement whose first row is a heading from east, and first turns the filter to it if nothing else has. */
export function fuseHeading(updater: Updater, alignment: FrameAlignment, measure: () => Measurement): Outcome {
  const { filter, name } = updater;
  const residual = (): number => measure().rows[0].residual;
  // A frozen sensor would pass a slow turn off as the gyro's bias. It is still judged, so that it gets named.
  const weight = (): number => (isRepeating(filter.context.memory.repeats[name]) ? REPEAT_WEIGHT : 1);
  if (hasOwnAxes(filter)) {
    if (filter.status.isAligned && !filter.status.pivot) {
      const offset = datumOf(updater, () => ({ values: [residual()], sigmas: [UNKNOWN_OFFSET] }));
      return updater.fuse(() => withOffset(measure(), offset), weight);
    }
    updater.dropParameter(DATUM);
    return 'unaligned';
  }
  if (filter.status.pivot) {
    alignment.requestSplit(name, residual());
    return 'unaligned';
  }
  if (!isOriented(filter)) {
    if (isExcluded(filter, name) || isDiscredited(filter, name)) return 'unaligned';
    alignment.turnToHeading(name, residual());
  }
  const outcome = updater.fuse(measure, weight);
  alignment.noteOutcome(name, outcome);
  return outcome;
}
