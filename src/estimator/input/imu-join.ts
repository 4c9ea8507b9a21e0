// Joins a gyro and an accelerometer that come apart: each gyro reading gets the acceleration at its stamp.
import { countUntil, last, SAME_INSTANT } from '../../math/time.js';
import { addScaled, lerp, type Vec3, ZERO } from '../../math/vec3.js';
import { type Arrivals, createArrivals, forgetStamps, periodOf } from '../context/arrivals.js';
import type { ImuReading } from '../state/propagate.js';
import { createImuOrder, type ImuListener, ImuOrder, type ImuOrderMemory } from './imu-order.js';

/** The other half of each reading here is zero. */
export interface ImuJoinMemory {
  /** Gyro readings that wait for the accelerometer, in the order of arrival. */
  readonly gyros: ImuReading[];
  /** Recent accelerometer readings, sorted. */
  readonly accels: ImuReading[];
  readonly accelOrder: ImuOrderMemory;
  readonly accelArrivals: Arrivals;
}

/** Seconds by which either half may arrive after the other. */
export const LONGEST_LAG = 1;
/** A longer step of the accelerometer, in seconds, is a gap of the IMU, which the filter bridges with more noise. */
export const LONGEST_ACCEL_STEP = 0.25;
const MOST_WAITING = 10_000;
/** An accelerometer that is this many times as fast as the gyro is averaged. */
const FASTER = 1.2;

export const createImuJoin = (): ImuJoinMemory => ({
  gyros: [],
  accels: [],
  accelOrder: createImuOrder(),
  accelArrivals: createArrivals(),
});

const between = (from: ImuReading, to: ImuReading, t: number): Vec3 =>
  lerp(from.accel, to.accel, (t - from.t) / (to.t - from.t));

/** The interpolated acceleration at `t`, if readings lie closely on both sides. */
function accelAt(accels: ImuReading[], t: number): Vec3 | undefined {
  const next = countUntil(accels, t + SAME_INSTANT);
  if (next === 0) return undefined;
  const from = accels[next - 1];
  if (t - from.t <= SAME_INSTANT) return from.accel;
  return next < accels.length && accels[next].t - from.t <= LONGEST_ACCEL_STEP
    ? between(from, accels[next], t)
    : undefined;
}

/** The mean of the interpolated acceleration from `start` to `end`, if the readings cover that span. */
function meanAccel(accels: ImuReading[], start: number, end: number): Vec3 | undefined {
  let next = countUntil(accels, start);
  if (next === 0 || last(accels).t < end) return undefined;
  let mean = ZERO;
  for (; accels[next - 1].t < end; next++) {
    const [from, to] = [Math.max(accels[next - 1].t, start), Math.min(accels[next].t, end)];
    mean = addScaled(mean, between(accels[next - 1], accels[next], (from + to) / 2), (to - from) / (end - start));
  }
  return mean;
}

export class ImuJoin {
  readonly #memory: ImuJoinMemory;
  readonly #gyroArrivals: Arrivals;
  readonly #listener: Pick<ImuListener, 'next' | 'drop'>;
  readonly #accelOrder: ImuOrder;

  constructor(memory: ImuJoinMemory, gyroArrivals: Arrivals, listener: Pick<ImuListener, 'next' | 'drop'>) {
    this.#memory = memory;
    this.#gyroArrivals = gyroArrivals;
    this.#listener = listener;
    const { accels } = memory;
    this.#accelOrder = new ImuOrder(memory.accelOrder, memory.accelArrivals, {
      next(reading) {
        accels.push(reading);
        // Old readings are dropped in bulk, so that not every reading has to shift the list.
        if (accels[0].t < reading.t - 2 * LONGEST_LAG)
          accels.splice(0, countUntil(accels, reading.t - LONGEST_LAG - LONGEST_ACCEL_STEP));
      },
      // The IMU's counts are those of its gyro.
      drop: () => undefined,
      interrupt() {
        accels.splice(0);
        forgetStamps(memory.accelArrivals);
      },
    });
  }

  pushGyro(reading: ImuReading): void {
    this.#memory.gyros.push(reading);
    this.#pass(reading.t);
  }

  pushAccel(reading: ImuReading): void {
    const { gyros } = this.#memory;
    this.#accelOrder.push(reading, LONGEST_LAG);
    if (gyros.length > 0) this.#pass(last(gyros).t);
  }

  flush(): void {
    this.#accelOrder.flush();
    this.#pass(Infinity);
  }

  /** @param now the stamp of the gyro reading that came last */
  #pass(now: number): void {
    const { gyros, accels, accelOrder } = this.#memory;
    // While the accelerometer's clock may be stepping, its readings may be from before the step.
    const isSteady = accels.length > 0 && accelOrder.outliers.length === 0;
    while (gyros.length > 0) {
      const { t, gyro } = gyros[0];
      const reach = this.#reach();
      const isCovered = isSteady && last(accels).t >= t + reach - SAME_INSTANT;
      if (!isCovered && Math.abs(now - t) <= LONGEST_LAG && gyros.length <= MOST_WAITING) return;
      gyros.shift();
      const accel = accelAt(accels, t);
      const mean = accel && t - reach < t + reach ? meanAccel(accels, t - reach, t + reach) : undefined;
      if (accel) this.#listener.next({ t, gyro, accel: mean ?? accel });
      else this.#listener.drop('unpaired', 1);
    }
  }

  /**
   * Seconds to either side of a gyro's stamp over which the accelerometer is averaged. Single values of a faster one
   * would leave readings out, which raises the noise density and aliases vibration.
   */
  #reach(): number {
    const gyro = Math.min(periodOf(this.#gyroArrivals) ?? 0, LONGEST_ACCEL_STEP);
    const accel = periodOf(this.#memory.accelArrivals) ?? Infinity;
    return gyro > FASTER * accel ? (gyro - accel) / 2 : 0;
  }
}
