// Measures how strongly the recent motion excites each kind of calibration value, as the IMU sees that motion.
import { addMat, fromColumns, IDENTITY, type Mat3, scaleMat, ZERO_MAT3 } from '../../math/mat3.js';
import { lerp, scale, sub, type Vec3, ZERO } from '../../math/vec3.js';
import type { ImuNoise } from '../state/propagate.js';

/** The statistics of the gyro or of the accelerometer, in the IMU's frame. */
interface Channel {
  /** The reading low-passed once and twice, and its mean over MEMORY seconds. */
  once: Vec3;
  twice: Vec3;
  mean: Vec3;
  /** Recent mean outer products: of the departure from the mean, and of the rate of change. */
  swing: Mat3;
  change: Mat3;
}

export interface Excitation {
  gyro: Channel;
  accel: Channel;
  seconds: number;
}

/** The time constants of the low-pass filter and of the means, in seconds. */
const SMOOTHING = 0.15;
const MEMORY = 4;
/** For this many seconds, the start's velocity makes a mount's rotation observable whatever the motion. */
const START_SECONDS = 3;
/** Twice what white noise of unit density adds to one axis of each outer product. */
const NOISE = { swing: 2 / (4 * SMOOTHING), change: 2 / (4 * SMOOTHING ** 3) };

const createChannel = (): Channel => ({ once: ZERO, twice: ZERO, mean: ZERO, swing: ZERO_MAT3, change: ZERO_MAT3 });

export const createExcitation = (): Excitation => ({ gyro: createChannel(), accel: createChannel(), seconds: 0 });

const outer = (v: Vec3): Mat3 => fromColumns(scale(v, v[0]), scale(v, v[1]), scale(v, v[2]));

function follow(channel: Channel, value: Vec3, dt: number, age: number): void {
  // Early on, each filter is a plain mean, so that the first sample's noise does not pass for motion.
  const [quick, slow] = [SMOOTHING, MEMORY].map((seconds) => dt / (Math.min(seconds, age) + dt));
  const averaged = (M: Mat3, v: Vec3): Mat3 => addMat(scaleMat(M, 1 - slow), outer(v), slow);
  channel.once = lerp(channel.once, value, quick);
  channel.twice = age < SMOOTHING ? channel.once : lerp(channel.twice, channel.once, quick);
  channel.mean = age < SMOOTHING ? channel.once : lerp(channel.mean, channel.twice, slow);
  channel.swing = averaged(channel.swing, sub(channel.twice, channel.mean));
  channel.change = averaged(channel.change, scale(sub(channel.once, channel.twice), 1 / SMOOTHING));
}

export function measureExcitation(meter: Excitation, gyro: Vec3, accel: Vec3, dt: number): void {
  follow(meter.gyro, gyro, dt, meter.seconds);
  follow(meter.accel, accel, dt, meter.seconds);
  meter.seconds += dt;
}

/** An outer product in units of the noise's variance, less the share that noise explains. */
const signal = (channel: Channel, product: keyof typeof NOISE, noise: number): Mat3 =>
  addMat(scaleMat(channel[product], 1 / noise ** 2), IDENTITY, -NOISE[product]);

const traceOf = (M: Mat3): number => M[0] + M[4] + M[8];

/** Turns the mean of v vᵀ into the matrix of the quadratic form u ↦ mean |v × u|². */
const across = (M: Mat3): Mat3 => addMat(scaleMat(IDENTITY, traceOf(M)), M, -1);

/** What one second of the recent motion tells of each kind of value, as 1 / variance. Matrices are in the IMU's frame. */
export interface Information {
  timeOffset: number;
  rotation: Mat3;
  /** Information on a lever arm l, which shows as an acceleration α × l. */
  translation: Mat3;
  /** Information on the lever arm of a sensor that also sees a steady turn, in units of the gyro's noise. */
  turning: Mat3;
  /** Not information: the mean outer product of the turn rate's departure from its mean, in (rad/s)². */
  swing: Mat3;
  /** Information on a lens's relative focal length, which scales the turns that the lens sees. */
  focalScale: number;
  /** Information on the IMU's own scale factors: the gyro's three, then the accelerometer's. */
  imuScale: number[];
}

const diagonalOf = (M: Mat3): number[] => [M[0], M[4], M[8]];

export function informationOf({ gyro, accel, seconds }: Excitation, { gyroNoise, accelNoise }: ImuNoise): Information {
  const [turns, swerves] = [signal(gyro, 'swing', gyroNoise), signal(gyro, 'change', gyroNoise)];
  const surges = signal(accel, 'swing', accelNoise);
  // A steady turn shows the gyro's factor too. A steady force is gravity, whose error the bias takes up.
  const allTurns = addMat(turns, outer(gyro.mean), 1 / gyroNoise ** 2);
  return {
    timeOffset: traceOf(swerves) + traceOf(signal(accel, 'change', accelNoise)),
    rotation: seconds < START_SECONDS ? scaleMat(IDENTITY, 1 / gyroNoise ** 2) : across(addMat(turns, surges)),
    translation: across(scaleMat(swerves, (gyroNoise / accelNoise) ** 2)),
    turning: across(turns),
    swing: gyro.swing,
    focalScale: traceOf(turns),
    imuScale: [...diagonalOf(allTurns), ...diagonalOf(surges)],
  };
}
