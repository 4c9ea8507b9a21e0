// The directions that a scanner's view leaves free, for health.
import { apply } from '../../../math/mat3.js';
import { normalize, type Vec3, vec3 } from '../../../math/vec3.js';
import type { SensorHealth } from '../../../protocol/health.js';
import type { MapFrame } from './map-frame.js';

export interface Weakness {
  /** The directions that the last scan left free. */
  weak?: SensorHealth['weak'];
  /** The time since which the scans have left directions free. */
  weakSince?: number;
}

export const weakSecondsOf = ({ weakSince }: Weakness, now: number): number => now - (weakSince ?? now);

type Directions = readonly ArrayLike<number>[];

/** @param free in the map's axes; undefined if there are none */
export function noteWeakness(
  memory: Weakness,
  { pose }: MapFrame,
  free: { rotation: Directions; translation: Directions } | undefined,
  now: number,
): void {
  const inWorld = (directions: Directions): Vec3[] =>
    directions.map((direction) => normalize(apply(pose.R, vec3(direction))));
  memory.weakSince = free && (memory.weakSince ?? now);
  memory.weak = free && { translation: inWorld(free.translation), rotation: inWorld(free.rotation) };
}
