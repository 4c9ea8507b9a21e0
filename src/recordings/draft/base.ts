// A base that is read as a velocity or as odometry, against the gyro.
import { group, mean, sum } from 'd3-array';
import { dot, type Vec3 } from '../../math/vec3.js';
import type { PlanarSample } from './motion.js';
import type { ImuSample, Stream } from './survey.js';

/** The correlation of two turn rates that plainly are each other's opposite. */
const OPPOSITE = -0.7;
const FEWEST_SECONDS = 10;

export interface BaseMotion {
  /** With y to the left, its turn rate as stated, and on the clock of the IMU's samples. */
  planar: PlanarSample[];
  /** Whether its own z points down, as in NED. */
  isUpsideDown: boolean;
  /** By how much its yaw leaves the gyro's, in radians after a metre of travel or a radian of turning. */
  yawDrift: number;
}

export function baseMotion({ type, motion, lag = 0 }: Stream, samples: ImuSample[], up: Vec3): BaseMotion {
  const stated = motion?.planar[type === 'odometry' ? 'byPose' : 'byTwist'] ?? [];
  const own = stated.map((sample) => ({ ...sample, t: sample.t + lag }));
  const felt = group(samples, ({ t }) => Math.floor(t));
  const seconds = [...group(own, ({ t }) => Math.floor(t))].flatMap(([second, driven]) => {
    const gyro = mean(felt.get(second) ?? [], (sample) => dot(up, sample.gyro));
    const speed = mean(driven, ({ v, sideways = 0 }) => Math.hypot(v, sideways)) ?? 0;
    return gyro === undefined ? [] : { gyro, speed, w: mean(driven, ({ w }) => w) ?? 0 };
  });
  if (seconds.length < FEWEST_SECONDS) return { planar: own, isUpsideDown: false, yawDrift: 0 };
  const size = Math.sqrt(sum(seconds, ({ w }) => w * w) * sum(seconds, ({ gyro }) => gyro * gyro));
  const isUpsideDown = sum(seconds, ({ w, gyro }) => w * gyro) < OPPOSITE * size;
  const sign = isUpsideDown ? -1 : 1;
  const moving = seconds.filter(({ speed, w }) => speed > 0 || w !== 0);
  const way = sum(moving, ({ speed, w }) => speed + Math.abs(w));
  return {
    planar: own.map(({ t, v, sideways = 0, w }) => ({ t, v, sideways: sign * sideways, w })),
    isUpsideDown,
    yawDrift: Math.sqrt(sum(moving, ({ w, gyro }) => (sign * w - gyro) ** 2) / way) || 0,
  };
}
