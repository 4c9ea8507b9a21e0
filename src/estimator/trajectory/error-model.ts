// The error of interpolation (paper, section 4.2), and the clone rate that keeps it small (section 4.3).
import type { Settings } from '../../protocol/rig.js';
import type { ImuNoise } from '../state/propagate.js';
import type { Agitation } from './agitation.js';
import type { InterpolatedPose } from './interpolate.js';
import { SLOPES, TABLE_RATES } from './slope-table.js';

/** Of each axis: rad² and m². */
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
function motionError({ interpolation, interpolationOrder }: Method, rate: number, agitation: Agitation): PoseVariance {
  const { rotation, position } = SLOPES[interpolation];
  const clamped = Math.min(rate, TABLE_RATES[TABLE_RATES.length - 1]);
  return {
    rotation: agitation.angular * slopeAt(rotation[interpolationOrder - 1], clamped) ** 2,
    position: agitation.linear * slopeAt(position[interpolationOrder - 1], clamped) ** 2,
  };
}

/** The error is 0 at a clone and greatest midway. */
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
  nodes.forEach(({ node, weight }, i) => {
    const lag = Math.abs(node.t - t);
    walk += weight * lag;
    integral -= (weight * lag ** 3) / 6;
    for (let j = 0; j < i; j++) {
      const apart = Math.abs(node.t - nodes[j].node.t);
      walk -= weight * nodes[j].weight * apart;
      integral += (weight * nodes[j].weight * apart ** 3) / 6;
    }
  });
  return {
    rotation: noise.gyroNoise ** 2 * Math.max(walk, 0),
    position: noise.accelNoise ** 2 * Math.max(integral, 0),
  };
}

export function interpolationError(
  pose: InterpolatedPose,
  interpolation: Method['interpolation'],
  agitation: Agitation,
  noise: ImuNoise,
): PoseVariance {
  const interpolationOrder = pose.nodes.length - 1;
  if (interpolationOrder === 0) return { rotation: 0, position: 0 };
  const from = pose.nodes[0].node.t;
  const to = pose.nodes[1].node.t;
  const shape = errorShape(pose.t, from, to) ** 2;
  const motion = motionError({ interpolation, interpolationOrder }, 1 / (to - from), agitation);
  const white = interpolation === 'inertial' ? noiseError(pose, noise) : { rotation: 0, position: 0 };
  return { rotation: shape * motion.rotation + white.rotation, position: shape * motion.position + white.position };
}

const DYNAMIC_RATES = [4, 5, 6, 8, 10, 12, 15, 20, 25, 30];

/** Clones a second. */
export function cloneRate(settings: Settings, agitation: Agitation, least = 0): number {
  if (settings.cloneRate !== 'dynamic') return settings.cloneRate;
  const { rotation, position } = settings.cloneThreshold;
  const suffices = (rate: number): boolean => {
    const error = motionError(settings, rate, agitation);
    return rate >= least && error.rotation < rotation ** 2 && error.position < position ** 2;
  };
  return DYNAMIC_RATES.find(suffices) ?? DYNAMIC_RATES[DYNAMIC_RATES.length - 1];
}
