// Tells why the gyro and the accelerometer of an IMU with two topics cannot be joined.
import type { ImuConfig, ImuHalf } from '../../protocol/sensors/imu.js';
import { type Finding, rounded } from '../context/finding.js';
import { LONGEST_ACCEL_STEP, LONGEST_LAG } from './imu-join.js';

interface HalfActivity {
  /** The stamp that came last. */
  stamp?: number;
  /** Seconds by which the other half's stamps have advanced since then. */
  silence: number;
}

export interface HalvesActivity extends Record<ImuHalf, HalfActivity> {
  /** Seconds by which the gyro's stamps have advanced since a sample was joined. */
  unjoined: number;
}

const NOUNS = { gyro: 'gyro', accel: 'accelerometer' };
const SILENT_SECONDS = 1;
/** One step of the stamps counts for at most this many seconds, so that a stray stamp raises nothing. */
const LONGEST_STEP = 0.25;

export const createHalvesActivity = (): HalvesActivity => ({
  gyro: { silence: 0 },
  accel: { silence: 0 },
  unjoined: 0,
});

export function noteHalf(activity: HalvesActivity, half: ImuHalf, t: number): void {
  const own = activity[half];
  const step = Math.min(Math.max(t - (own.stamp ?? t), 0), LONGEST_STEP);
  own.stamp = t;
  own.silence = 0;
  activity[half === 'gyro' ? 'accel' : 'gyro'].silence += step;
  if (half === 'gyro') activity.unjoined += step;
}

export function halvesFinding(activity: HalvesActivity, sensor: string, config: ImuConfig): Finding | undefined {
  const half = activity.gyro.silence > activity.accel.silence ? 'gyro' : 'accel';
  const { stamp, silence } = activity[half];
  if (silence > SILENT_SECONDS) {
    const [other, key] = half === 'gyro' ? [NOUNS.accel, 'topic' as const] : [NOUNS.gyro, 'accelTopic' as const];
    const span = stamp === undefined ? 'yet' : `for ${rounded(silence)} s`;
    return {
      code: 'silent',
      sensor,
      message: `The ${NOUNS[half]} of ${sensor} has sent nothing ${span}, while its ${other} goes on.`,
      evidence: { seconds: silence },
      fix: `Check that its driver publishes ${config[key]}, which is the ${key} of ${sensor}, and that packets with ${half} are sent.`,
    };
  }
  const seconds = activity.unjoined;
  if (seconds <= LONGEST_LAG + SILENT_SECONDS) return undefined;
  const offset = (activity.accel.stamp ?? 0) - (activity.gyro.stamp ?? 0);
  return {
    code: 'imu_unpaired',
    sensor,
    message: `The gyro of ${sensor} has had no acceleration at its stamps for ${rounded(seconds)} s. The accelerometer's newest stamp is ${rounded(Math.abs(offset))} s ${offset > 0 ? 'ahead' : 'behind'}.`,
    evidence: { seconds, offset },
    fix: `Stamp both in seconds by one clock, send them within ${LONGEST_LAG} s of each other, and run the accelerometer at over ${1 / LONGEST_ACCEL_STEP} Hz.`,
  };
}
