import { chiSquareQuantile } from '../../math/chi-square.js';
import { mulTransposed } from '../../math/mat3.js';
import { IDENTITY_TRANSFORM } from '../../math/se3.js';
import { log } from '../../math/so3.js';
import { lerp, norm, scale, sub, type Vec3, ZERO } from '../../math/vec3.js';
import { linearize } from '../fusion/linearize.js';
import { type Measurement, mountedPose, type SensorPose } from '../fusion/measurement.js';
import { type FilterParts, noteAid } from '../fusion/port.js';
import { update } from '../state/update.js';
import { AXES, loosen } from '../state/world.js';
import { restTolerance } from './rest-start.js';

export interface RestMemory {
  /** Smoothed, with biases and gravity removed. */
  rate: Vec3;
  acceleration: Vec3;
  heldUntil: number;
  /** The next span to hold starts no earlier. */
  quietFrom: number;
}

const SMOOTHING_SECONDS = 0.2;
/** The hold trails the IMU by this share of the window, so that the first of a motion is seen before it is held. */
const LAG_SHARE = 0.5;
/** How much a parked robot moves between two clones: metres and radians. */
const SWAY = { position: 0.002, rotation: 0.0005 };
const GATE = 0.999999;
const LONGEST_JOLT_SECONDS = 4;
/** m/s that a start too gentle to notice may have gathered. */
const UNNOTICED = { position: 0, yaw: 0, velocity: 0.05 };

export const createRestMemory = (): RestMemory => ({ rate: ZERO, acceleration: ZERO, heldUntil: 0, quietFrom: 0 });

/** The frame did not move from a to b. */
export function stillModel(a: SensorPose, b: SensorPose): Measurement {
  const [moved, turned] = [sub(b.p, a.p), log(mulTransposed(b.R, a.R))];
  const rows = AXES.flatMap((axis, i) => {
    const ends = [scale(axis, -1), axis];
    return [
      {
        residual: -moved[i],
        variance: SWAY.position ** 2,
        byPose: ends.map((position) => ({ rotation: ZERO, position })),
      },
      {
        residual: -turned[i],
        variance: SWAY.rotation ** 2,
        byPose: ends.map((rotation) => ({ rotation, position: ZERO })),
      },
    ];
  });
  return { poses: [a, b], rows };
}

function isQuiet({ trajectory }: FilterParts, memory: RestMemory, dt: number): boolean {
  const share = dt / (SMOOTHING_SECONDS + dt);
  const [x, y] = trajectory.acceleration;
  memory.rate = lerp(memory.rate, trajectory.angularVelocity, share);
  // Level only: at first the accelerometer's bias along gravity looks like a climb.
  memory.acceleration = lerp(memory.acceleration, [x, y, 0], share);
  const tolerance = restTolerance(trajectory.noise, 2 * SMOOTHING_SECONDS);
  return norm(memory.rate) < tolerance.rate && norm(memory.acceleration) < tolerance.force;
}

/** Holds the oldest span between clones that is quiet and due, if any. False if the filter knows that it moved. */
function holdNextSpan(filter: FilterParts, memory: RestMemory): boolean {
  const { trajectory, session } = filter;
  const { state, now } = trajectory;
  const from = state.clones.findIndex(({ t }) => t >= memory.quietFrom);
  const span = from < 0 ? [] : state.clones.slice(from, from + 2);
  if (span.length < 2 || span[1].t > now - LAG_SHARE * session.settings.window) return true;
  const [a, b] = span.map(({ t }) => mountedPose(trajectory.poseAt(t), IDENTITY_TRANSFORM));
  const system = linearize(stillModel(a, b), trajectory);
  const threshold = chiSquareQuantile(system.residual.length, GATE);
  if (!update(state, system, (chiSquare) => Number(chiSquare <= threshold))?.correction) return false;
  memory.quietFrom = memory.heldUntil = b.t;
  noteAid(filter, trajectory.clonePeriod);
  return true;
}

/**
 * Keeps a robot that started at rest in place, after each IMU step of `dt` seconds, until it first moves.
 * A jolt, as of someone getting in, only pauses the hold.
 */
export function holdAtRest(filter: FilterParts, memory: RestMemory, dt: number): void {
  const { trajectory, standing, session } = filter;
  if (!isQuiet(filter, memory, dt)) memory.quietFrom = trajectory.now;
  const isPausedTooLong = trajectory.now - memory.heldUntil > LONGEST_JOLT_SECONDS + session.settings.window;
  standing.atRest = !isPausedTooLong && holdNextSpan(filter, memory);
  if (standing.atRest) trajectory.wantClone();
  else loosen(trajectory.state, UNNOTICED);
}
