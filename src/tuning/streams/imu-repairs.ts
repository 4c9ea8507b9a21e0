// Repairs that the IMU's own samples prove.
import { findStampBursts } from '../../estimator/health/stamp-bursts.js';
import { digits } from '../../math/rounding.js';
import { median } from '../../math/statistics.js';
import { distance, norm } from '../../math/vec3.js';
import { InputError } from '../../protocol/input-error.js';
import { parseRig, type Rig, sensorsOfType } from '../../protocol/rig.js';
import { IMU_UNITS, type ImuHalf } from '../../protocol/sensors/imu.js';
import type { Recording } from '../../recordings/index.js';
import { sharedStart } from '../../system/text.js';
import type { Repair } from '../repair.js';
import { type ImuSamples, readImu, type Series, valueAt } from './imu-samples.js';

/** The samples that are read of a topic to see which halves it has. */
const PROBED = 200;
/** The mean specific force lies within this factor of gravity, on any robot. */
const NEAR_GRAVITY = 1.5;

const isAlive = ({ values }: Series): boolean => values.some((value) => value !== 0);

/** The halves that have values other than 0 when the IMU is read from these topics. */
async function halvesOn(recording: Recording, rig: Rig, topics: object): Promise<ImuHalf[]> {
  const [[name, config]] = sensorsOfType(rig, 'imu');
  try {
    const samples = await readImu(recording, parseRig({ sensors: { [name]: { ...config, ...topics } } }), PROBED);
    return (['gyro', 'accel'] as const).filter((half) => isAlive(samples[half]));
  } catch (error) {
    if (error instanceof InputError) return [];
    throw error;
  }
}

/** Finds the other half of an IMU whose topic has only the gyro or only the accelerometer. */
export async function joinImuTopics(recording: Recording, rig: Rig): Promise<Repair[]> {
  const [[sensor, { topic, accelTopic }]] = sensorsOfType(rig, 'imu');
  if (accelTopic !== undefined || (await halvesOn(recording, rig, {})).length === 2) return [];
  const others: string[] = [];
  for await (const { name, kind, problem } of recording.entries())
    if (problem !== undefined || /imu|gyro|accel/i.test(kind ?? '')) others.push(name);
  for (const other of others.sort((a, b) => sharedStart(b, topic) - sharedStart(a, topic)))
    for (const [gyro, accel] of [
      [topic, other],
      [other, topic],
    ]) {
      const keys = { ...(gyro !== topic && { topic: gyro }), accelTopic: accel };
      if ((await halvesOn(recording, rig, keys)).length < 2) continue;
      return [{ sensor, keys, evidence: `${gyro} has only the gyro, and ${accel} the accelerometer.`, isProven: true }];
    }
  return [];
}

export const usualForce = ({ accel }: ImuSamples): number =>
  median(accel.stamps.map((_, k) => norm(valueAt(accel, k))));

/** Whether a specific force in m/s² is about that of gravity. */
const isGravity = (force: number, { gravity }: Rig): boolean =>
  Math.abs(Math.log(force / gravity)) < Math.log(NEAR_GRAVITY);

export function repairAccelUnit(samples: ImuSamples, rig: Rig): Repair[] {
  const [[sensor, { accelUnit }]] = sensorsOfType(rig, 'imu');
  const force = usualForce(samples);
  const other = accelUnit === 'g' ? 'm/s2' : 'g';
  if (!isGravity(force * IMU_UNITS[other], rig)) return [];
  const evidence = `Gravity reads ${digits(force, 3)} on the accelerometer.`;
  return [{ sensor, keys: { accelUnit: other }, evidence, isProven: true }];
}

/** The stamps that are looked at for bursts. */
const WATCHED = 4000;

export function repairStamps({ gyro }: ImuSamples, rig: Rig): Repair[] {
  const [[sensor, config]] = sensorsOfType(rig, 'imu');
  // A packet that was sent twice is no burst of two.
  const isRepeat = (t: number, k: number): boolean =>
    t === gyro.stamps[k - 1] && distance(valueAt(gyro, k), valueAt(gyro, k - 1)) === 0;
  const bursts = findStampBursts(gyro.stamps.slice(0, WATCHED).filter((t, k) => !isRepeat(t, k)));
  if (!bursts || config.stamps === 'bursts') return [];
  const evidence = `Its samples are stamped ${digits(bursts.size, 2)} at a time, every ${digits(bursts.interval, 2)} s.`;
  return [{ sensor, keys: { stamps: 'bursts' }, evidence, isProven: true }];
}
