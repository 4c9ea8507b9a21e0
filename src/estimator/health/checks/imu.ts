import { norm, ZERO } from '../../../math/vec3.js';
import { IMU_UNITS } from '../../../protocol/sensors/imu.js';
import { type Finding, rounded, sensorPatch } from '../../context/finding.js';
import type { Check, CheckInput } from '../check.js';
import { noiseFinding } from './noise.js';

/** A gap or a clipped sample is reported for this many seconds. */
const SHOWN = 3;
/**
 * The mean specific force of a robot stays between these multiples of gravity, except for less than `seconds`, as in a
 * fall.
 */
const FORCE = { least: 0.2, most: 8, seconds: 1.2 };

/**
 * A unit is named if it brings the mean force within this share of gravity. A weak force must also keep its direction,
 * which the vibration in readings without gravity does not.
 */
const UNIT_FIT = { share: 0.15, steadiness: 0.8 };

function accelUnit({ context, life, imu }: CheckInput): Finding | false {
  const { force, weakForce = ZERO, age } = imu;
  const {
    imuName: sensor,
    rig: { gravity },
    statedImu,
  } = context;
  const ratio = force / gravity;
  const isPlausible = ratio > FORCE.least && ratio < FORCE.most;
  if (isPlausible) imu.wasPlausible = true;
  // Readings that were never plausible are no burst, even if the filter leaves them out as one.
  if (isPlausible || age < FORCE.seconds || (life.isImuReplaced && imu.wasPlausible)) return false;
  const other = statedImu.accelUnit === 'g' ? 'm/s2' : 'g';
  const fits =
    Math.abs((ratio * IMU_UNITS[other]) / IMU_UNITS[statedImu.accelUnit] - 1) < UNIT_FIT.share &&
    (ratio > 1 || norm(weakForce) > UNIT_FIT.steadiness * force);
  const message = `The accelerometer of ${sensor} reads ${rounded(force)} m/s², where gravity is ${gravity}.`;
  const finding = { code: 'accel_unit', sensor, message, evidence: { force, gravity } } as const;
  if (!fits) return { ...finding, fix: 'Send the specific force in m/s², with gravity in it.' };
  const fix =
    other === 'g'
      ? `Give ${sensor} accelUnit: g in the rig, or send m/s².`
      : `Remove accelUnit from ${sensor}: it reports in m/s².`;
  return { ...finding, fix, patch: sensorPatch(sensor, { accelUnit: other }) };
}

function gap({ context: { imuName: sensor }, imu: { gap }, now }: CheckInput): Finding | false {
  if (!gap || now - gap.at > SHOWN) return false;
  return {
    code: 'imu_gap',
    sensor,
    message: `The stamps of ${sensor} have a gap of ${rounded(gap.seconds)} s, which was bridged.`,
    evidence: { seconds: gap.seconds },
    fix: 'Look for a full queue in its driver or link, or for a clock that is stepped while the robot runs.',
  };
}

function stampBursts({ context: { imuName: sensor, statedImu }, imu: { bursts } }: CheckInput): Finding | false {
  if (!bursts?.found || statedImu.stamps === 'bursts') return false;
  const { size, period, interval } = bursts.found;
  return {
    code: 'stamp_bursts',
    sensor,
    message: `The stamps of ${sensor} come in bursts of ${rounded(size)}, ${rounded(interval)} s apart, as if its samples were stamped on arrival.`,
    evidence: { size, period, interval },
    fix: `Stamp each sample with the time at which it was taken, or give ${sensor} stamps: bursts in the rig.`,
    patch: sensorPatch(sensor, { stamps: 'bursts' }),
  };
}

function clipping({
  context: { imuName: sensor, statedImu },
  imu: { clip, clipped },
  now,
}: CheckInput): Finding | false {
  if (!clip || now - clip.at > SHOWN) return false;
  const [part, unit] = clip.reading === 'gyro' ? ['gyro', 'rad/s'] : ['accelerometer', 'm/s²'];
  const key = `${clip.reading}Range` as const;
  const declare = statedImu[key] === undefined ? `Declare ${key}: ${rounded(clip.value)} in the rig, and set` : 'Set';
  return {
    code: 'clipping',
    sensor,
    message: `The ${part} of ${sensor} is clipping at ${rounded(clip.value)} ${unit}.`,
    evidence: { value: clip.value, samples: clipped },
    fix: `${declare} the IMU to a wider range or damp its mount.`,
  };
}

function noise(input: CheckInput): Finding | false {
  const { imuName, memory } = input.context;
  const accelNoise = memory.imuNoise.accel.noiseScale.factor;
  const gyroNoise = memory.imuNoise.gyro.noiseScale.factor;
  return Math.max(accelNoise, gyroNoise) > 1 && noiseFinding(input, imuName, { accelNoise, gyroNoise });
}

export const checkImu: Check = (input) =>
  [accelUnit(input), stampBursts(input), gap(input), clipping(input), noise(input)].filter((each) => each !== false);
