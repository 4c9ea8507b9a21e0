// The error of interpolation (paper, section 4.2), and the clone rate that keeps it small (section 4.3).
import { last } from '../../math/time.js';
import type { Settings } from '../../protocol/rig.js';
import type { ImuNoise } from '../state/propagate.js';
import type { InterpolatedPose } from './interpolate.js';
import type { MotionIntensity } from './motion-intensity.js';
import { SLOPES, TABLE_RATES } from './slope-table.js';
import { lagrangeWeights } from './stencil.js';

/** The variance of each axis, in rad² and m². */
export interface PoseVariance {
  rotation: number;
  position: number;
}

type Method = Pick<Settings, 'interpolation' | 'interpolationOrder'>;

/** A power law through the table's two nearest rates. */
function slopeAt(slopes: number[], rate: number): number {
  let high = 1;
  while (high < TABLE_RATES.length - 1 && TABLE_RATES[high] < rate) high++;
  const share = Math.log(rate / TABLE_RATES[high - 1]) / Math.log(TABLE_RATES[high] / TABLE_RATES[high - 1]);
  return slopes[high - 1] * (slopes[high] / slopes[high - 1]) ** share;
}

/** The error that motion causes midway between two clones. */
function motionError(
  { interpolation, interpolationOrder }: Method,
  rate: number,
  intensity: MotionIntensity,
): PoseVariance {
  const { rotation, position } = SLOPES[interpolation];
  const clamped = Math.min(rate, TABLE_RATES[TABLE_RATES.length - 1]);
  return {
    rotation: intensity.angular * slopeAt(rotation[interpolationOrder - 1], clamped) ** 2,
    position: intensity.linear * slopeAt(position[interpolationOrder - 1], clamped) ** 2,
  };
}

/** The relative size of the interpolation error at `t`: 0 at a clone, and 1 midway between two. */
export function errorShape(t: number, from: number, to: number): number {
  const share = (t - from) / (to - from);
  return 4 * share * (1 - share);
}

/**
 * What the IMU's white noise adds to the guide and the polynomial cannot follow. For weights c that sum to 0 it is
 * −½ Σ cᵢ cⱼ |tᵢ − tⱼ| for a random walk, and Σ cᵢ cⱼ |tᵢ − tⱼ|³ / 12 for its integral.
 */
function noiseError({ t, nodes }: InterpolatedPose, noise: ImuNoise): PoseVariance {
  let walk = 0;
  let integral = 0;
  for (let i = 0; i < nodes.length; i++) {
    const { node, weight } = nodes[i];
    const lag = Math.abs(node.t - t);
    walk += weight * lag;
    integral -= (weight * lag * lag * lag) / 6;
    for (let j = 0; j < i; j++) {
      const apart = Math.abs(node.t - nodes[j].node.t);
      walk -= weight * nodes[j].weight * apart;
      integral += (weight * nodes[j].weight * apart * apart * apart) / 6;
    }
  }
  return {
    rotation: noise.gyroNoise ** 2 * Math.max(walk, 0),
    position: noise.accelNoise ** 2 * Math.max(integral, 0),
  };
}

export function interpolationError(
  pose: InterpolatedPose,
  interpolation: Method['interpolation'],
  intensity: MotionIntensity,
  noise: ImuNoise,
): PoseVariance {
  const interpolationOrder = pose.nodes.length - 1;
  if (interpolationOrder === 0) return { rotation: 0, position: 0 };
  const from = pose.nodes[0].node.t;
  const to = pose.nodes[1].node.t;
  const shape = errorShape(pose.t, from, to) ** 2;
  const motion = motionError({ interpolation, interpolationOrder }, 1 / (to - from), intensity);
  const white = interpolation === 'inertial' ? noiseError(pose, noise) : { rotation: 0, position: 0 };
  return { rotation: shape * motion.rotation + white.rotation, position: shape * motion.position + white.position };
}

/**
 * The variance of each axis of an interpolated velocity. With slopes s of the Lagrange weights and K(h) = |h|³ / 12, the
 * accelerometer's white noise gives Σ sᵢ sⱼ K(tᵢ − tⱼ) − 2 Σ sⱼ K′(t − tⱼ). The motion's share is the steepest slope of
 * the position's error.
 */
export function velocityError(
  { t, nodes }: InterpolatedPose,
  interpolation: Method['interpolation'],
  intensity: MotionIntensity,
  noise: ImuNoise,
): number {
  if (nodes.length < 2) return 0;
  const variables = nodes.map(({ node }) => node);
  const { slopes } = lagrangeWeights(variables, t);
  let white = 0;
  variables.forEach((node, i) => {
    white -= (slopes[i] * (t - node.t) * Math.abs(t - node.t)) / 2;
    for (let j = 0; j < i; j++) white += (slopes[i] * slopes[j] * Math.abs(node.t - variables[j].t) ** 3) / 6;
  });
  const rate = 1 / (variables[1].t - variables[0].t);
  const { position } = motionError({ interpolation, interpolationOrder: nodes.length - 1 }, rate, intensity);
  return noise.accelNoise ** 2 * Math.max(white, 0) + (4 * Math.min(rate, last(TABLE_RATES))) ** 2 * position;
}

const DYNAMIC_RATES = [4, 5, 6, 8, 10, 12, 15, 20, 25, 30];

/** The clones a second that keep the interpolation error under the rig's threshold, and at least `least`. */
export function cloneRate(settings: Settings, intensity: MotionIntensity, least = 0): number {
  if (settings.cloneRate !== 'dynamic') return settings.cloneRate;
  const { rotation, position } = settings.cloneThreshold;
  const suffices = (rate: number): boolean => {
    const error = motionError(settings, rate, intensity);
    return rate >= least && error.rotation < rotation ** 2 && error.position < position ** 2;
  };
  return DYNAMIC_RATES.find(suffices) ?? DYNAMIC_RATES[DYNAMIC_RATES.length - 1];
}
