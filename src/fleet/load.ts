// A load is a worker's seconds of computing for each second: 1 is one core.
import type { Rig } from '../protocol/rig.js';
import type { SensorType } from '../protocol/sensors/index.js';

/** Rough, at usual rates. Measurements replace them within seconds. */
const SENSOR_LOADS: Partial<Record<SensorType, number>> = { imu: 0.003, camera: 0.03, lidar: 0.03 };
const LIGHT_SENSOR_LOAD = 0.001;
/** Long enough to hold several scans. */
const WINDOW_SECONDS = 0.5;
const MEMORY_SECONDS = 3;

export const expectedLoad = ({ sensors }: Rig): number =>
  Object.values(sensors).reduce((sum, { type }) => sum + (SENSOR_LOADS[type] ?? LIGHT_SENSOR_LOAD), 0);

/**
 * A session's load at real-time pace: a replay at full speed counts as the robot that recorded it would.
 * It starts from a guess, and fades while the session is silent. All times are seconds.
 */
export class LoadMeter {
  #load: number;
  #windowStart: number;
  #busy = 0;
  #robotTime = 0;

  constructor(guess: number, now: number) {
    this.#load = guess;
    this.#windowStart = now;
  }

  /** Notes `busy` seconds of work, in which the robot's clock went on by `robotTime`. */
  record(busy: number, robotTime: number, now: number): void {
    this.#busy += busy;
    this.#robotTime += robotTime;
    this.read(now);
  }

  read(now: number): number {
    const elapsed = now - this.#windowStart;
    if (elapsed < WINDOW_SECONDS) return this.#load;
    const measured = this.#busy / Math.max(elapsed, this.#robotTime);
    this.#load = measured + (this.#load - measured) * Math.exp(-elapsed / MEMORY_SECONDS);
    this.#windowStart = now;
    this.#busy = this.#robotTime = 0;
    return this.#load;
  }
}
