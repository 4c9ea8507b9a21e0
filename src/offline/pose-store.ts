// The poses of a long run in typed arrays: 132 bytes each, or 95 MB for an hour at 200 Hz.
import type { Mat3 } from '../math/mat3.js';
import { vec3 } from '../math/vec3.js';
import type { MapAnchor } from '../protocol/maps.js';
import type { StampedPose } from '../protocol/messages.js';
import { POSE_STATUSES } from '../protocol/pose-status.js';
import { isSameWorld, type TrackPose, type World, worldOf } from '../recordings/exports/track.js';

/** Poses in a block. Growing by blocks copies nothing. */
const BLOCK = 2048;
/** Places in a row of doubles, which keeps every bit of the pose. */
const EXACT = { t: 0, position: 1, orientation: 4, width: 8 };
/** Places in a row of floats. A covariance is its upper triangle, and what is unknown starts with NaN. */
const ROUNDED = { velocity: 0, positionCovariance: 3, rotationCovariance: 9, status: 15, world: 16, width: 17 };
const UPPER = [0, 1, 2, 4, 5, 8];
const STATUSES: TrackPose['status'][] = [undefined, ...POSE_STATUSES];

function writeSymmetric(values: Float32Array, at: number, P: Mat3 | undefined): void {
  for (let i = 0; i < UPPER.length; i++) values[at + i] = P ? P[UPPER[i]] : NaN;
}

function readSymmetric(values: Float32Array, at: number): Mat3 | undefined {
  if (Number.isNaN(values[at])) return undefined;
  const [xy, xz, yz] = [values[at + 1], values[at + 2], values[at + 4]];
  return [values[at], xy, xz, xy, values[at + 3], yz, xz, yz, values[at + 5]];
}

export class PoseStore {
  #length = 0;
  readonly #exact: Float64Array[] = [];
  readonly #rounded: Float32Array[] = [];
  readonly #worlds: World[] = [];

  get length(): number {
    return this.#length;
  }

  /** An `index` of `length` appends. */
  set(index: number, pose: TrackPose): void {
    if (index === this.#length && this.#length++ % BLOCK === 0) {
      this.#exact.push(new Float64Array(BLOCK * EXACT.width));
      this.#rounded.push(new Float32Array(BLOCK * ROUNDED.width));
    }
    const block = this.#blockOf(index);
    const [exact, row] = [this.#exact[block], (index % BLOCK) * EXACT.width];
    exact[row + EXACT.t] = pose.t;
    exact.set(pose.position, row + EXACT.position);
    exact.set(pose.orientation, row + EXACT.orientation);
    const [rounded, at] = [this.#rounded[block], (index % BLOCK) * ROUNDED.width];
    rounded.set(pose.velocity ?? [NaN], at + ROUNDED.velocity);
    writeSymmetric(rounded, at + ROUNDED.positionCovariance, pose.positionCovariance);
    writeSymmetric(rounded, at + ROUNDED.rotationCovariance, pose.rotationCovariance);
    rounded[at + ROUNDED.status] = STATUSES.indexOf(pose.status);
    const known = this.#worlds.findLastIndex((world) => isSameWorld(world, pose));
    rounded[at + ROUNDED.world] = known >= 0 ? known : this.#worlds.push(worldOf(pose)) - 1;
  }

  /** An origin from a fix without a height takes the first that is measured, which holds for the earlier poses too. */
  reviseOriginHeight(origin: MapAnchor): void {
    const world = this.#worlds.at(-1);
    if (world?.frame === 'enu' && world.anchor?.lat === origin.lat && world.anchor.lon === origin.lon)
      world.anchor = origin;
  }

  stamp(index: number): number {
    return this.#exact[this.#blockOf(index)][(index % BLOCK) * EXACT.width + EXACT.t];
  }

  stamped(index: number): StampedPose {
    const [exact, row] = [this.#exact[this.#blockOf(index)], (index % BLOCK) * EXACT.width];
    const q = row + EXACT.orientation;
    return {
      t: exact[row + EXACT.t],
      position: vec3(exact, row + EXACT.position),
      orientation: [exact[q], exact[q + 1], exact[q + 2], exact[q + 3]],
    };
  }

  get(index: number): TrackPose {
    const { t, position, orientation } = this.stamped(index);
    const [rounded, at] = [this.#rounded[this.#blockOf(index)], (index % BLOCK) * ROUNDED.width];
    const { frame, anchor } = this.#worlds[rounded[at + ROUNDED.world]];
    return {
      t,
      position,
      orientation,
      frame,
      anchor,
      status: STATUSES[rounded[at + ROUNDED.status]],
      velocity: Number.isNaN(rounded[at + ROUNDED.velocity]) ? undefined : vec3(rounded, at + ROUNDED.velocity),
      positionCovariance: readSymmetric(rounded, at + ROUNDED.positionCovariance),
      rotationCovariance: readSymmetric(rounded, at + ROUNDED.rotationCovariance),
    };
  }

  #blockOf(index: number): number {
    if (!(index >= 0 && index < this.#length)) throw new RangeError(`A track of ${this.#length} has no pose ${index}.`);
    return Math.floor(index / BLOCK);
  }
}
