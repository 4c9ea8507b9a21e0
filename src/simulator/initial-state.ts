import { mul } from '../math/mat3.js';
import type { Random } from '../math/random.js';
import { exp, toQuaternion } from '../math/so3.js';
import { add, type Vec3 } from '../math/vec3.js';
import type { InitialState } from '../protocol/rig.js';
import type { Biases } from './sensors/simulator.js';
import type { Motion } from './trajectory/motion.js';

/** The IMU's true motion and biases. */
export type TrueState = Motion & Biases;

export type StateSigma = Required<Omit<InitialState['sigma'], 'yaw'>>;

export const STATE_SIGMA: StateSigma = {
  orientation: 0.01,
  position: 0.05,
  velocity: 0.05,
  gyroBias: 0.002,
  accelBias: 0.02,
};

/** A state whose errors are drawn with `level` times the sigmas that it states. */
export function drawState(
  truth: TrueState,
  sigma: StateSigma,
  level: number,
  random: Random,
): Omit<InitialState, 't' | 'frame'> {
  const error = (key: keyof StateSigma): Vec3 => random.gaussian3(level * sigma[key]);
  return {
    position: add(truth.p, error('position')),
    orientation: toQuaternion(mul(exp(error('orientation')), truth.R)),
    velocity: add(truth.velocity, error('velocity')),
    gyroBias: add(truth.gyroBias, error('gyroBias')),
    accelBias: add(truth.accelBias, error('accelBias')),
    sigma,
  };
}
