// A robot that stands still shows gravity and its gyro's bias. No jerk is needed: the filter holds it until it moves.
import { levelRotation } from '../../math/so3.js';
import { distance, mean, norm, ZERO } from '../../math/vec3.js';
import type { ImuNoise, ImuReading } from '../state/propagate.js';
import { countUntil, last } from '../time.js';
import { type Evidence, seedSigma, type Start } from './seed.js';

export const REST_SECONDS = 1;
const BLOCKS = 5;
/** Of the length of a three-axis mean: passed once in 60,000 by white noise. */
const SIGMAS = 5;
/** What a parked robot's engine or payload may add to a mean, in rad/s and m/s². */
const SWAY = { rate: 0.005, force: 0.05 };
/** No usable gyro has a larger bias, and no accelerometer misses gravity by more. */
const LARGEST = { gyroBias: 0.12, gravityError: 1 };

/** How far the mean rate and specific force over `seconds` stray at rest. */
export const restTolerance = (noise: ImuNoise, seconds: number): typeof SWAY => ({
  rate: SWAY.rate + (SIGMAS * noise.gyroNoise) / Math.sqrt(seconds),
  force: SWAY.force + (SIGMAS * noise.accelNoise) / Math.sqrt(seconds),
});

const meanOf = (readings: ImuReading[]): Omit<ImuReading, 't'> => ({
  gyro: mean(readings.map(({ gyro }) => gyro)),
  accel: mean(readings.map(({ accel }) => accel)),
});

/** Compares the means of short blocks, which vibration does not move. */
function isSteady(readings: ImuReading[], noise: ImuNoise): boolean {
  const whole = meanOf(readings);
  const tolerance = restTolerance(noise, REST_SECONDS / BLOCKS);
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
export function restStart({ session, readings }: Evidence): Start | undefined {
  const first = countUntil(readings, last(readings).t - REST_SECONDS) - 1;
  if (first < 0) return undefined;
  const recent = readings.slice(first);
  const { gyro, accel } = meanOf(recent);
  const isPlausible =
    norm(gyro) < Math.max(LARGEST.gyroBias, SIGMAS * session.imu.gyroBiasSigma) &&
    Math.abs(norm(accel) - session.rig.gravity) < Math.max(LARGEST.gravityError, SIGMAS * session.imu.accelBiasSigma);
  if (!isPlausible || !isSteady(recent, session.imu)) return undefined;
  const sigma = seedSigma(session, { tilt: 0.05, velocity: 0.05 });
  const seed = { R: levelRotation(accel), p: ZERO, v: ZERO, gyroBias: gyro, accelBias: ZERO, sigma };
  return { t: recent[0].t, seeds: [seed], how: 'at rest', frame: 'local', anchored: false, atRest: true };
}
