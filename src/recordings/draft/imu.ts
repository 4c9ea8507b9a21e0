// An IMU's units and noises, from its samples.
import { max, median, rollups, sum } from 'd3-array';
import { distance, norm, scale } from '../../math/vec3.js';
import { IMU_UNITS } from '../../protocol/sensors/imu.js';
import { typicalForce } from './choose.js';
import type { SensorDraft } from './sensor-draft.js';
import type { ImuSample, Stream, TwistSample } from './survey.js';

/** rad/s: 2000 deg/s, where most gyros end. */
const FASTEST_TURN = 35;
/** rad/s: no robot keeps this up for a whole second. */
const FASTEST_LASTING_TURN = 10;

/** The defaults of a rig: those of a cheap MEMS IMU. */
const LEAST_NOISE = { gyro: 1.7e-3, accel: 0.02 };

function isInDegrees(samples: ImuSample[], twists: TwistSample[]): boolean {
  const seconds = rollups(
    samples,
    (second) => median(second, ({ gyro }) => norm(gyro)) ?? 0,
    ({ t }) => Math.floor(t),
  ).map(([, rate]) => rate);
  const fastest = max(seconds) ?? 0;
  const byWheels = max(twists, ({ w }) => Math.abs(w)) ?? 0;
  if (fastest > FASTEST_LASTING_TURN || samples.some(({ gyro }) => norm(gyro) > 2 * FASTEST_TURN)) return true;
  return byWheels > 0.05 && fastest > 20 * byWheels;
}

/** The density of white noise that would make samples differ from the next as much as these do. */
function scatter(samples: ImuSample[], key: 'gyro' | 'accel'): number {
  const steps = samples.slice(1).map((sample, i) => distance(sample[key], samples[i][key]) ** 2);
  const period = (samples[samples.length - 1].t - samples[0].t) / steps.length;
  return Math.sqrt((sum(steps) / steps.length / 6) * period);
}

/** Returns the samples in SI units. */
export function draftImu(imu: SensorDraft, stream: Stream, twists: TwistSample[]): ImuSample[] {
  const force = typicalForce(stream);
  const accelUnit = force > 0.7 && force < 1.5 ? 'g' : 'm/s2';
  const gyroUnit = isInDegrees(stream.imu ?? [], twists) ? 'deg/s' : 'rad/s';
  const reads = `The accelerometer reads about ${force.toPrecision(3)}.`;
  if (accelUnit === 'g') imu.guess('accelUnit', 'g', `${reads} Check that it reads 1 at rest.`);
  else if (force < 7 || force > 15)
    imu.guess('accelUnit', accelUnit, `${reads} It must read 9.8 at rest: record it in m/s², with gravity left in.`);
  if (gyroUnit === 'deg/s')
    imu.guess('gyroUnit', gyroUnit, 'The rates are too high for rad/s. Check that a quarter turn adds up to 90.');
  const inSi = ({ imu: raw = [] }: Stream): ImuSample[] =>
    raw.map(({ t, gyro, accel }) => ({
      t,
      gyro: scale(gyro, IMU_UNITS[gyroUnit]),
      accel: scale(accel, IMU_UNITS[accelUnit]),
    }));
  const samples = inSi(stream);
  guessNoises(imu, samples, stream.accel && inSi(stream.accel));
  return samples;
}

export function guessNoises(imu: SensorDraft, ofGyro: ImuSample[], ofAccel = ofGyro): void {
  for (const [key, samples] of [
    ['gyro', ofGyro],
    ['accel', ofAccel],
  ] as const) {
    const seen = samples.length > 10 ? Number(scatter(samples, key).toPrecision(2)) : 0;
    const source = seen > LEAST_NOISE[key] ? 'The scatter of its samples' : 'That of a cheap IMU';
    const check = "Compare it with the data sheet, or give Kalibr's IMU file.";
    imu.guess(`${key}Noise`, seen > LEAST_NOISE[key] ? seen : LEAST_NOISE[key], `${source}. ${check}`);
  }
}
