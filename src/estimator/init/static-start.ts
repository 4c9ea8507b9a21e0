// A robot that stands still shows gravity and its gyro's bias. No jerk is needed: the standstill hold keeps it in place
// until it moves.
import { levelRotation } from '../../math/so3.js';
import { countUntil, last } from '../../math/time.js';
import { distance, mean, norm, ZERO } from '../../math/vec3.js';
import { standstillTolerance } from '../context/standstill-tolerance.js';
import type { ImuNoise, ImuReading } from '../state/propagate.js';
import { initialSigma, type Start, type StartData } from './start.js';

export const STATIC_SECONDS = 1;
const BLOCKS = 5;
/** A bias this many sigmas of the rig's prior from 0 is taken for motion. */
const BIAS_SIGMAS = 5;

/** No usable gyro has a larger bias in rad/s, and no accelerometer misses gravity by more m/s². */
const LARGEST = { gyroBias: 0.12, gravityError: 1 };

const meanOf = (readings: ImuReading[]): Omit<ImuReading, 't'> => ({
  gyro: mean(readings.map(({ gyro }) => gyro)),
  accel: mean(readings.map(({ accel }) => accel)),
});

/** Whether the readings are constant. It compares the means of short blocks, which vibration does not move. */
function isSteady(readings: ImuReading[], noise: ImuNoise): boolean {
  const whole = meanOf(readings);
  const tolerance = standstillTolerance(noise, STATIC_SECONDS / BLOCKS);
  const edge = (block: number): number => Math.round((block * readings.length) / BLOCKS);
  return Array.from({ length: BLOCKS }, (_, block) => readings.slice(edge(block), edge(block + 1)))
    .filter((block) => block.length > 0)
    .map(meanOf)
    .every(
      ({ gyro, accel }) =>
        distance(gyro, whole.gyro) < tolerance.rate && distance(accel, whole.accel) < tolerance.force,
    );
}

/** A start, if the IMU has been still for the last second. */
export function staticStart({ context, readings }: StartData): Start | undefined {
  const first = countUntil(readings, last(readings).t - STATIC_SECONDS) - 1;
  if (first < 0) return undefined;
  const recent = readings.slice(first);
  const { gyro, accel } = meanOf(recent);
  const isPlausible =
    norm(gyro) < Math.max(LARGEST.gyroBias, BIAS_SIGMAS * context.imu.gyroBiasSigma) &&
    Math.abs(norm(accel) - context.rig.gravity) <
      Math.max(LARGEST.gravityError, BIAS_SIGMAS * context.imu.accelBiasSigma);
  if (!isPlausible || !isSteady(recent, context.imu)) return undefined;
  const sigma = initialSigma(context, { tilt: 0.05, velocity: 0.05 });
  const estimate = { R: levelRotation(accel), p: ZERO, v: ZERO, gyroBias: gyro, accelBias: ZERO, sigma };
  return { t: recent[0].t, estimates: [estimate], how: 'at rest', frame: 'local', isAligned: false, atRest: true };
}
