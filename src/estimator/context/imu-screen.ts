// Marks IMU readings that cannot be the robot's motion: exact repeats, and violent bursts. A knock may be real, so
// fault isolation tries a filter without the marked readings only when another sensor disagrees, or if `hasLostNoise`.
import { approach, distance, running, type RunningVec3, type Vec3 } from '../../math/vec3.js';
import type { ImuReading } from '../state/propagate.js';
import { MARK, type Marks } from '../trajectory/substitute.js';

export type ImuFault = 'frozen' | 'burst';

/** The screen of the gyro or of the accelerometer. */
export interface ChannelScreen {
  readonly last: RunningVec3;
  /** The number of samples in a row that had the newest value, and the number that had the value before. */
  run: number;
  previousRun: number;
  /** The last change of the value, and the recent share of changes that reversed the one before, as noise does. */
  readonly change: RunningVec3;
  reversals: number;
  /** The recent mean of the unmarked readings, and their mean distance from it. */
  readonly mean: RunningVec3;
  spread: number;
  /** Why the newest reading is marked, and for how many seconds the readings have been. */
  fault?: ImuFault;
  seconds: number;
}

export interface ImuScreen {
  t?: number;
  readonly gyro: ChannelScreen;
  readonly accel: ChannelScreen;
  /** The newest marked reading. */
  marked?: { t: number; channel: 'gyro' | 'accel'; fault: ImuFault };
}

/** A burst departs from the recent mean by more than tyres can cause, in rad/s and m/s², and by this many spreads. */
const BURST = { gyro: 2, accel: 12, spreads: 8 };
/** A departure that lasts for more seconds than this is the robot's own motion. */
const LONGEST_BURST = 0.6;
/** White noise reverses four changes in five, and a noiseless simulator next to none. The share is a mean over `samples`. */
const NOISY = { reversals: 0.15, samples: 40 };
/** A driver may repeat a sample for up to this many seconds while it waits for the next. */
const LONGEST_REPEAT = 0.04;
const MEAN_SECONDS = 0.1;
const SPREAD_SECONDS = 1;

const createChannelScreen = (): ChannelScreen => ({
  last: running(),
  run: 0,
  previousRun: 0,
  change: running(),
  reversals: 0,
  mean: running(),
  spread: 0,
  fault: undefined,
  seconds: 0,
});

export const createImuScreen = (): ImuScreen => ({
  t: undefined,
  gyro: createChannelScreen(),
  accel: createChannelScreen(),
});

const isNoisy = ({ reversals }: ChannelScreen): boolean => reversals > NOISY.reversals;

/** Whether both parts of an IMU that had noise have lost it, which no motion explains. */
export const hasLostNoise = ({ gyro, accel }: ImuScreen): boolean =>
  [gyro, accel].every((each) => each.fault === 'frozen' && each.seconds > LONGEST_REPEAT && isNoisy(each));

function screenChannel(channel: ChannelScreen, value: Vec3, dt: number, leastBurst: number): ImuFault | undefined {
  const { last, change, mean } = channel;
  if (channel.run === 0) approach(mean, value, 1);
  if (channel.run > 0 && value[0] === last[0] && value[1] === last[1] && value[2] === last[2]) channel.run++;
  else {
    let alignment = 0;
    for (let i = 0; i < 3; i++) {
      alignment += change[i] * (value[i] - last[i]);
      change[i] = value[i] - last[i];
      last[i] = value[i];
    }
    channel.reversals += ((alignment < 0 ? 1 : 0) - channel.reversals) / NOISY.samples;
    channel.previousRun = channel.run;
    channel.run = 1;
  }
  const departure = distance(value, mean);
  const isZero = value[0] === 0 && value[1] === 0 && value[2] === 0;
  const isFrozen = channel.previousRun > 0 && channel.run > (isZero && isNoisy(channel) ? 0 : 2 * channel.previousRun);
  const isBurst = departure > Math.max(leastBurst, BURST.spreads * channel.spread) && channel.seconds < LONGEST_BURST;
  const fault = isFrozen ? 'frozen' : isBurst ? 'burst' : undefined;
  if (!fault) {
    approach(mean, value, channel.seconds < LONGEST_BURST ? dt / (MEAN_SECONDS + dt) : 1);
    channel.spread += ((departure - channel.spread) * dt) / (SPREAD_SECONDS + dt);
  }
  channel.seconds = fault ? channel.seconds + dt : 0;
  return (channel.fault = fault);
}

/** Takes the samples in order, and returns the marks of this one. */
export function screenImu(screen: ImuScreen, { t, gyro, accel }: ImuReading): Marks {
  const dt = Math.min(Math.max(t - (screen.t ?? t), 0), MEAN_SECONDS);
  screen.t = t;
  const ofGyro = screenChannel(screen.gyro, gyro, dt, BURST.gyro);
  const ofAccel = screenChannel(screen.accel, accel, dt, BURST.accel);
  if (ofGyro) screen.marked = { t, channel: 'gyro', fault: ofGyro };
  else if (ofAccel) screen.marked = { t, channel: 'accel', fault: ofAccel };
  return (ofGyro ? MARK.gyro : 0) | (ofAccel ? MARK.accel : 0);
}
