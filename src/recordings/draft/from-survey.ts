// A sensor for each stream of a recording.
import { column } from '../../math/mat3.js';
import type { Vec3 } from '../../math/vec3.js';
import { quote } from '../../protocol/input-error.js';
import { SENSOR_PROTOCOLS } from '../../protocol/sensors/index.js';
import type { WheelInput } from '../../protocol/sensors/wheel.js';
import { fileError } from '../files.js';
import { draftAid } from './aids.js';
import { axesByTf, bodyMount } from './base-link.js';
import { baseMotion } from './base.js';
import { findBodyAxes } from './body-axes.js';
import { type Choice, choose } from './choose.js';
import { joinImuHalves } from './imu-halves.js';
import { draftImu } from './imu.js';
import { draftLens } from './lens.js';
import { findMount, setMount } from './mounts.js';
import { fixDoubt } from './receivers.js';
import { recast } from './recast.js';
import { addSensor, type Draft, type SensorDraft } from './sensor-draft.js';
import type { Stream, Survey } from './survey.js';
import { turnError, wheelDelay } from './wheel-turns.js';

const ORDER = Object.keys(SENSOR_PROTOCOLS);

/** Seconds. No driver takes longer to publish. */
const OTHER_CLOCK = 2;
/** rad/s: twice the default noise of a twist. */
const WORST_TURN_ERROR = 0.2;

function draftWheel(wheel: SensorDraft, input: WheelInput = 'twist'): void {
  if (input === 'twist' || input === 'speed') {
    wheel.set('input', input);
    const comment = 'Taken as read. Check what mins run calibrates: tyres are off by percents, skid steering by more.';
    return wheel.guess('scale', input === 'twist' ? [1, 1] : [1], comment, { group: 'intrinsics' });
  }
  const hasRadii = input === 'wheelRates';
  wheel.set('input', input, hasRadii ? 'Or wheelSpeeds, without radii, if left and right are in m/s.' : undefined);
  if (hasRadii) wheel.set('radii', [0.1, 0.1], 'A placeholder, in metres.');
  wheel.set('baseline', 0.5, 'A placeholder for the distance between the wheels.');
  wheel.leaveOut("The recording does not say the wheels' radii and baseline. Measure them.");
}

function draftClock(sensor: SensorDraft, { lag = NaN, role }: Stream, imu: Stream): void {
  if (role?.delay) {
    const comment = `From ${role.delay.source}, which few users measure. Check the value that mins run calibrates.`;
    return sensor.guess('timeOffset', -Number(role.delay.seconds.toFixed(4)), comment, { group: 'timeOffset' });
  }
  const offset = lag - (imu.lag ?? NaN);
  if (!(Math.abs(offset) > OTHER_CLOCK)) return;
  const comment =
    "Its stamps are on another clock than the IMU's. This is from when both were recorded, and holds for this recording alone: check the value that mins run calibrates.";
  const calibrate = { group: 'timeOffset', priorSigma: { timeOffset: 0.1 } } as const;
  sensor.guess('timeOffset', Number(offset.toFixed(3)), comment, calibrate);
}

function draftDelay(wheel: SensorDraft, { lag = 0, twists = [] }: Stream, imu: Stream, up: Vec3): number | undefined {
  const delay = wheelDelay(imu.imu ?? [], twists, up);
  if (delay !== undefined) {
    const comment = "This lays its turn rate over the gyro's. Check the value that mins run calibrates.";
    wheel.guess('timeOffset', Number((lag - (imu.lag ?? 0) - delay).toFixed(2)), comment, { group: 'timeOffset' });
  }
  return delay;
}

function draftSkidding(wheel: SensorDraft, error: number): void {
  if (!(error > WORST_TURN_ERROR)) return;
  draftWheel(wheel, 'speed');
  const comment = `Its turn rate is ${error.toFixed(2)} rad/s off the gyro's, so only its speed is used. Unless it skids, its sign or the baseline in its driver is wrong, which mins tune repairs.`;
  wheel.guess('input', 'speed', comment);
}

function begin(sensors: SensorDraft[], { stream, leftOut, rivals }: Choice): SensorDraft {
  const sensor = addSensor(sensors, stream.type);
  sensor.imageSize = stream.imageSize;
  sensor.isSpare = leftOut !== undefined;
  sensor.set('topic', stream.topic);
  if (stream.rows !== undefined) sensor.set('rows', stream.rows);
  if (stream.accel?.rows !== undefined) sensor.set('accelRows', stream.accel.rows);
  if (stream.accel) sensor.set('accelTopic', stream.accel.topic, 'No topic has both, so topic gives only the gyro.');
  if (leftOut !== undefined) sensor.leaveOut(leftOut);
  if (rivals.length > 0 && stream.type !== 'camera') {
    const others = rivals.map(({ topic }) => quote(topic)).join(', ');
    sensor.guess('topic', stream.topic, `Preferred to ${others}. Check that it is the sensor's own, unfiltered data.`);
  }
  const doubt = stream.doubt ?? fixDoubt(stream);
  if (doubt !== undefined) sensor.guess('topic', stream.topic, doubt);
  return sensor;
}

/** `wanted` are the topics that a calibration names. Throws an InputError if there is no IMU. */
export function draftOfSurvey(place: string, { streams, frames, warnings }: Survey, wanted: string[]): Draft {
  const choices = choose(joinImuHalves(streams).flatMap(recast), wanted).sort(
    (a, b) => ORDER.indexOf(a.stream.type) - ORDER.indexOf(b.stream.type),
  );
  const used = (type: string): Stream | undefined =>
    choices.find(({ stream, leftOut }) => stream.type === type && leftOut === undefined)?.stream;
  const imu = used('imu');
  if (!imu) {
    const flaw = choices.find(({ stream }) => stream.type === 'imu')?.leftOut;
    const fix = flaw ?? warnings.at(0) ?? 'The filter needs one: record it too. mins inspect lists what is there.';
    throw fileError(place, 'holds no usable IMU data', fix);
  }
  const base = choices.find(({ stream, leftOut }) => stream.isBase && leftOut === undefined)?.stream;
  const wheels = used('wheel');
  const twists = (wheels ?? base)?.twists ?? [];
  const sensors: SensorDraft[] = [];
  const samples = draftImu(begin(sensors, choices[0]), imu, twists);
  const byTf = axesByTf(frames, imu.frame);
  const up = column((byTf ?? findBodyAxes(samples, [])).R_imu_body, 2);
  const driven = base && baseMotion(base, samples, up);
  const planar = driven?.planar ?? (wheels?.motion?.isInWorldAxes && !wheels.hasWorldTwist ? [] : twists);
  const robot = { frames, imuFrame: imu.frame, ...(byTf ?? findBodyAxes(samples, planar)) };
  for (const choice of choices.slice(1)) {
    const { stream } = choice;
    const sensor = begin(sensors, choice);
    if (stream.type === 'imu') continue;
    if (stream.type === 'wheel') draftWheel(sensor, stream.input);
    if (stream.hasWorldTwist)
      sensor.set('twistFrame', 'world', 'Its twist turns with its pose, and so is in the axes of the world.');
    if (stream.type === 'camera') draftLens(sensor, stream);
    const own = stream === base ? driven : undefined;
    draftAid(sensor, stream, own);
    setMount(sensor, findMount(stream, { ...robot, isUpsideDown: own?.isUpsideDown }, streams));
    draftClock(sensor, stream, imu);
    const delay =
      stream.type === 'wheel' || stream.isBase ? draftDelay(sensor, stream, { ...imu, imu: samples }, up) : undefined;
    if (stream.type === 'wheel') draftSkidding(sensor, turnError(samples, stream.twists ?? [], up, delay));
  }
  const body = bodyMount(frames, imu.frame);
  return { outline: new Map(body && [['T_imu_body', body]]), sensors };
}
