// The ways in which a sensor may differ from its rig, and the rig's keys for each.
import { decimals, digits, mountRows } from '../../math/rounding.js';
import type { Transform } from '../../math/se3.js';
import { scaledNoise } from '../../protocol/scaled-noise.js';
import type { AidingConfig } from '../../protocol/sensors/index.js';
import type { Keys } from '../repair.js';

/** The empty hypothesis says that the rig is right. Each aspect that is present is one mistake. */
export interface Hypothesis {
  /** An index into the sensor's readings. */
  reading?: number;
  readings?: string[];
  unsigned?: true;
  worldAxes?: string[];
  /** The sensor reads this many times the true speed. */
  speedFactor?: number;
  /** Wheels read this many times the true turn rate, once their speed is right. */
  turnFactor?: number;
  mount?: Transform;
  timeOffset?: number;
}

export type Aspect = keyof Hypothesis;

export const aspectsOf = (hypothesis: Hypothesis): Aspect[] =>
  (Object.keys(hypothesis) as Aspect[]).filter((aspect) => hypothesis[aspect] !== undefined);

/** Beyond this factor a scale is a wrong unit, and the noise was stated in the unit that the rig expected. */
const UNIT_FACTOR = 2;

const noiseFactor = (factor: number): number => (Math.abs(Math.log(factor)) > Math.log(UNIT_FACTOR) ? factor : 1);

export const hasSpeedScale = ({ type }: AidingConfig): boolean => ['wheel', 'velocity', 'odometry'].includes(type);

export function scaleKeys(config: AidingConfig, { speedFactor, turnFactor }: Hypothesis): Keys {
  if (speedFactor === undefined && turnFactor === undefined) return {};
  const [speed, turn] = [speedFactor ?? 1, turnFactor ?? 1];
  const divided = (values: number[] = []): number[] => values.map((value) => digits(value / speed));
  if (config.type === 'odometry') return { scale: divided(config.scale) };
  if (config.type !== 'wheel' && config.type !== 'velocity') return {};
  if (config.type === 'wheel' && config.input === 'twist') {
    const [factors, { scale = [], noise }] = [[speed, turn], config];
    const noises = factors.map((factor, i) =>
      scaledNoise(typeof noise === 'number' ? noise : noise[i], noiseFactor(factor)),
    );
    return {
      scale: scale.map((value, i) => digits(value / factors[i])),
      ...(factors.some((factor) => noiseFactor(factor) !== 1) && { noise: noises }),
    };
  }
  const { radii, baseline } = config.type === 'wheel' ? config : { radii: undefined, baseline: undefined };
  return {
    ...(speedFactor && (radii ? { radii: divided(radii) } : { scale: divided(config.scale) })),
    ...(noiseFactor(speed) !== 1 && { noise: scaledNoise(config.noise, speed) }),
    ...(turnFactor && baseline && { baseline: digits(baseline * turn) }),
  };
}

/** All keys but those of the `reading`, which the packets already reflect. */
export function keysOf(config: AidingConfig, hypothesis: Hypothesis): Keys {
  const { readings, unsigned, worldAxes, mount, timeOffset } = hypothesis;
  return {
    ...(readings && { readings }),
    ...(unsigned && { unsigned }),
    ...(worldAxes && { worldAxes }),
    ...scaleKeys(config, hypothesis),
    ...(mount && { T_imu_sensor: mountRows(mount) }),
    ...(timeOffset !== undefined && { timeOffset: decimals(timeOffset, 3) }),
  };
}
