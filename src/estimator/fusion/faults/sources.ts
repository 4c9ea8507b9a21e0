// The sources of a filter: each is a sensor, or a part of one that can fail alone.
import { norm } from '../../../math/vec3.js';
import type { AidingConfig } from '../../../protocol/sensors/index.js';
import { isRepeating } from '../../context/repeats.js';
import { notices, type ObservedState } from '../../context/sensor-traits.js';
import { totalVariance } from '../../state/covariance.js';
import { partOf, type State } from '../../state/state.js';
import type { FilterParts } from '../filter-parts.js';
import { type Agreement, createAgreement, isDisagreeing } from './agreement.js';

export interface Source {
  sensor: string;
  state: ObservedState;
}

/** Another source backs the filter if it has agreed within this many seconds. */
const RECENTLY = 1.5;
/** A robot moves if its speed is this many m/s and sigmas above 0. */
const MOVING = { speed: 0.1, sigmas: 3 };

export function agreementOf({ records, status }: FilterParts, { sensor, state }: Source): Agreement {
  return (records[sensor].agreements[state] ??= createAgreement(status.isGiven));
}

export const mainSourceOf = ({ context }: FilterParts, sensor: string): Source => ({
  sensor,
  state: context.mainStateOf(sensor),
});

/** The sources of the sensors that are switched on, as far as they have been judged. */
export function sourcesOf({ context, records }: FilterParts): Source[] {
  const sources: Source[] = [];
  for (const sensor of context.aidingNames)
    if ((context.rig.sensors[sensor] as AidingConfig).enabled)
      for (const state in records[sensor].agreements) sources.push({ sensor, state: state as ObservedState });
  return sources;
}

/** All the seconds in which fused sources have disagreed. */
export function misfitOf(records: FilterParts['records']): number {
  let sum = 0;
  for (const { agreements } of Object.values(records))
    for (const { misfitSeconds } of Object.values(agreements)) sum += misfitSeconds;
  return sum;
}

/** When a source's disagreement began; now, if it has none. */
export const sinceOf = (filter: FilterParts, source: Source): number =>
  agreementOf(filter, source).disagreement?.since ?? filter.trajectory.now;

/** The filter's time of the newest reading that the IMU screen has marked. */
export const markedAt = ({ context, status }: FilterParts): number =>
  (context.memory.imuScreen.marked?.t ?? -Infinity) - status.epoch;

/** Whether a sensor is left out as a whole. */
export const isExcluded = (filter: FilterParts, sensor: string): boolean =>
  filter.records[sensor].agreements[filter.context.mainStateOf(sensor)]?.exclusion !== undefined;

/** Whether a source is excluded, by itself or with its whole sensor. */
export const isLeftOut = (filter: FilterParts, source: Source): boolean =>
  agreementOf(filter, source).exclusion !== undefined || isExcluded(filter, source.sensor);

/**
 * When a source that would notice an error in `state` last agreed with the filter.
 * @param except the sensors that do not count
 */
export function backedAt(filter: FilterParts, state: ObservedState, except: readonly string[] = []): number {
  let newest = -Infinity;
  for (const other of sourcesOf(filter)) {
    const agreement = agreementOf(filter, other);
    if (!except.includes(other.sensor) && notices({ observes: [other.state] }, state) && !isDisagreeing(agreement))
      newest = Math.max(newest, agreement.agreedAt);
  }
  return newest;
}

/** Whether another sensor that would notice an error in the source's state has agreed with the filter lately. */
export const isBacked = (filter: FilterParts, { sensor, state }: Source, seconds = RECENTLY): boolean =>
  backedAt(filter, state, [sensor]) > filter.trajectory.now - seconds;

/** The sensors that measure from a zero of their own. */
export const sensorsWithDatum = ({ context }: FilterParts): string[] =>
  context.aiding.filter(([name]) => context.traitsOf(name).hasDatum).map(([name]) => name);

export const isSurelyMoving = ({ imu, covariance }: State): boolean =>
  norm(imu.v) > MOVING.speed + MOVING.sigmas * Math.sqrt(totalVariance(covariance, partOf(imu, 'velocity')) / 3);

/** Whether a sensor repeats its values exactly although the robot moves. For a velocity that may be true, but it is suspect. */
export function isFrozen({ context, trajectory, records }: FilterParts, sensor: string): boolean {
  const repeats = context.memory.repeats[sensor];
  if (!isRepeating(repeats)) return false;
  // Without the sensor the speed soon is too uncertain to show any motion, but a position stays wrong until it changes.
  return (
    records[sensor].agreements.horizontalPosition?.frozenSince === repeats.since || isSurelyMoving(trajectory.state)
  );
}

/** Whether a sensor's own stream shows that it is wrong, whatever the filter's estimate. */
export function isDiscredited(filter: FilterParts, sensor: string): boolean {
  const { context } = filter;
  return (
    context.memory.misconfigured.has(sensor) ||
    (context.mainStateOf(sensor) === 'horizontalPosition' && isFrozen(filter, sensor))
  );
}
