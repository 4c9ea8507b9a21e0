import type { Mat3 } from '../math/mat3.js';
import { type Vec3, ZERO } from '../math/vec3.js';
import type { Placement } from './kernels.js';
import type { Patch } from './patch.js';
import type { GreyImage } from './types.js';

/** A landmark in one frame. */
export interface Track extends Placement {
  readonly id: number;
  /** Frames since this camera found it. */
  readonly age: number;
  /** The unit vector towards it, in the camera's frame. */
  readonly ray: Vec3;
  /** The ray's change a second, beyond what the camera's turn explains. Borrowed from a neighbour at age 0. */
  readonly flow: Vec3;
  readonly patch: Patch;
  /** The least mismatch that the patch has had, which is what noise alone causes. */
  readonly leastMismatch: number;
}

/** One frame's tracks. */
export interface View {
  readonly t: number;
  readonly R_gyro_imu?: Mat3;
  tracks: Track[];
  /** The cameras whose landmarks have been looked for in this frame. */
  readonly compared: string[];
}

export interface CameraMemory {
  /** Of the last view. */
  image: GreyImage;
  /** Oldest first. All but the last are there for cameras that lag. */
  views: View[];
  /** The turn a second that the images show beyond the gyro's: its bias, or the whole turn if there is no gyro. */
  extraTurnRate: Vec3;
  /** The line along which the camera last moved. */
  direction: Vec3;
  /** For each camera that shares enough landmarks, the turn by which the calibration between the two is off. */
  misalignments: Map<string, Vec3>;
}

/** Plain data, and all that tracking depends on. */
export interface TrackerMemory {
  nextId: number;
  cameras: Map<string, CameraMemory>;
}

const LONGEST_LAG = 1.25;
const MOST_VIEWS = 128;

export const createTrackerMemory = (): TrackerMemory => ({ nextId: -1, cameras: new Map() });

export const createCameraMemory = (image: GreyImage): CameraMemory => ({
  image,
  views: [],
  extraTurnRate: ZERO,
  direction: [0, 0, 1],
  misalignments: new Map(),
});

/** Drops the views that no other camera can still be compared with. */
export function forgetViews(memory: TrackerMemory, name: string, names: string[]): void {
  const views = memory.cameras.get(name)?.views ?? [];
  const lastTimeOf = (camera: string): number => memory.cameras.get(camera)?.views.at(-1)?.t ?? -Infinity;
  const slowest = Math.min(...names.map(lastTimeOf));
  const horizon = Math.max(slowest, lastTimeOf(name) - LONGEST_LAG);
  while (views.length > MOST_VIEWS || (views.length > 1 && views[1].t <= horizon)) views.shift();
}
