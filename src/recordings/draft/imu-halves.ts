// Topics of IMU messages that fill in only the gyro or only the accelerometer, as a RealSense's do.
import { bisector, greatest } from 'd3-array';
import { ZERO } from '../../math/vec3.js';
import { sharedStart } from '../../system/text.js';
import { hasGravity } from './choose.js';
import { ACCELEROMETER } from './names.js';
import type { ImuSample, Stream } from './survey.js';

/** Fewer samples without a turn rate prove nothing. */
const FEWEST_SAMPLES = 50;

/** In any unit that drivers use. One larger value would spoil the noises. */
const LARGEST_READING = 1e5;

const byTime = bisector(({ t }: ImuSample) => t);

const reads = ({ imu = [] }: Stream, key: 'gyro' | 'accel'): boolean => imu.some((sample) => sample[key].some(Boolean));

/** Without the samples that hold NaN or damage. A sensor that holds nothing else is absent, and reads 0. */
export function finiteSamples(samples: ImuSample[]): ImuSample[] {
  const isFinite = (sample: ImuSample, key: 'gyro' | 'accel'): boolean =>
    sample[key].every((value) => Math.abs(value) < LARGEST_READING);
  const absent = (['gyro', 'accel'] as const).filter((key) => !samples.some((sample) => isFinite(sample, key)));
  const zeros = Object.fromEntries(absent.map((key) => [key, ZERO]));
  return samples
    .map((sample) => ({ ...sample, ...zeros }))
    .filter((sample) => isFinite(sample, 'gyro') && isFinite(sample, 'accel'));
}

function joined(gyro: Stream, accel: Stream): Stream {
  const forces = accel.imu ?? [];
  const imu = gyro.imu?.map((sample) => ({ ...sample, accel: forces[byTime.center(forces, sample.t)].accel }));
  return { ...gyro, imu, accel };
}

/** A gyro may read exactly 0 in a simulation, or while the robot rests. So that alone does not rule a topic out. */
function withoutGyro(stream: Stream, hasRival: boolean): Stream {
  if (hasRival || stream.deniesGyro || ACCELEROMETER.test(stream.topic))
    return { ...stream, flaw: 'Its gyro reads 0 throughout: it holds only an accelerometer. A rig needs both.' };
  if ((stream.imu ?? []).length < FEWEST_SAMPLES) return stream;
  return { ...stream, doubt: 'Its gyro reads exactly 0 so far. Check that it is more than an accelerometer.' };
}

/** Where no topic has both sensors, each gyro takes in the accelerometer that is named most like it. Other halves get a flaw. */
export function joinImuHalves(streams: Stream[]): Stream[] {
  const imus = streams.filter(({ type, flaw }) => type === 'imu' && flaw === undefined);
  const turning = imus.filter((stream) => reads(stream, 'gyro'));
  const hasWhole = turning.some((stream) => reads(stream, 'accel'));
  const accelerometers = imus.filter((stream) => reads(stream, 'accel') && !turning.includes(stream));
  const partners = new Map(
    (hasWhole ? [] : turning).map((gyro) => [
      gyro,
      greatest(accelerometers.filter(hasGravity), ({ topic }) => sharedStart(topic, gyro.topic)),
    ]),
  );
  return streams.flatMap((stream) => {
    if (!imus.includes(stream)) return stream;
    if ([...partners.values()].includes(stream)) return [];
    if (accelerometers.includes(stream)) return withoutGyro(stream, turning.length > 0);
    const partner = partners.get(stream);
    if (partner) return joined(stream, partner);
    if (reads(stream, 'accel')) return stream;
    return { ...stream, flaw: 'Its accelerometer reads 0 throughout. A rig needs one, with gravity left in.' };
  });
}
