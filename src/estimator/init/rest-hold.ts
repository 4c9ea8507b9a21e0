import { mulTransposed } from '../../math/mat3.js';
import { IDENTITY_TRANSFORM } from '../../math/se3.js';
import { log } from '../../math/so3.js';
import { lerp, norm, scale, sub, type Vec3, ZERO } from '../../math/vec3.js';
import { gateWeight } from '../fusion/gate.js';
import { linearize } from '../fusion/linearize.js';
import { type Measurement, mountedPose, type SensorPose } from '../fusion/measurement.js';
import { type FilterParts, noteAid } from '../fusion/port.js';
import { update } from '../state/state.js';
import { AXES, loosen } from '../state/world.js';
import { countUntil } from '../time.js';
import { restTolerance } from './rest-start.js';

export interface RestMemory {
  /** Smoothed, with biases and gravity removed. */
  rate: Vec3;
  acceleration: Vec3;
  heldUntil: number;
}

const SMOOTHING_SECONDS = 0.2;
/** The hold trails the IMU by this share of the window, so that the first of a motion is seen before it is held. */
const LAG_SHARE = 0.5;
/** How much a parked robot moves between two clones: metres and radians. */
const SWAY = { position: 0.002, rotation: 0.0005 };
const GATE = 0.999;
/** m/s that a start too gentle to notice may have gathered. */
const UNNOTICED = { position: 0, yaw: 0, velocity: 0.05 };

export const createRestMemory = (): RestMemory => ({ rate: ZERO, acceleration: ZERO, heldUntil: 0 });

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
  memory.rate = lerp(memory.rate, trajectory.angularVelocity, share);
  memory.acceleration = lerp(memory.acceleration, trajectory.acceleration, share);
  const tolerance = restTolerance(trajectory.noise, 2 * SMOOTHING_SECONDS);
  // Until the first hold, the accelerometer's bias along gravity looks like a climb.
  const acceleration: Vec3 = memory.heldUntil > 0 ? memory.acceleration : ZERO;
  return norm(memory.rate) < tolerance.rate && Math.hypot(acceleration[0], acceleration[1]) < tolerance.force;
}

/** Keeps a robot that started at rest in place, after each IMU step of `dt` seconds, until it first moves. */
export function holdAtRest(filter: FilterParts, memory: RestMemory, dt: number): void {
  const { trajectory, standing, session } = filter;
  const { state, now } = trajectory;
  standing.atRest = isQuiet(filter, memory, dt);
  const next = countUntil(state.clones, memory.heldUntil);
  if (
    standing.atRest &&
    next > 0 &&
    next < state.clones.length &&
    state.clones[next].t <= now - LAG_SHARE * session.settings.window
  ) {
    const [a, b] = [next - 1, next].map((k) => mountedPose(trajectory.poseAt(state.clones[k].t), IDENTITY_TRANSFORM));
    const system = linearize(stillModel(a, b), trajectory);
    standing.atRest =
      update(state, system, (chiSquare) => gateWeight(chiSquare, system.residual.length, GATE))?.correction !==
      undefined;
    memory.heldUntil = b.t;
    if (standing.atRest) noteAid(filter, trajectory.clonePeriod);
  }
  if (standing.atRest) trajectory.wantClone();
  else loosen(state, UNNOTICED);
}
