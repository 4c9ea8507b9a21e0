// A load is the seconds of computing that are needed per second, so a load of 1 is one core.
import type { Rig } from '../../protocol/rig.js';
import type { SensorType } from '../../protocol/sensors/index.js';

/** Rough loads of sensors at their usual rates. Measurements replace these guesses within seconds. */
const SENSOR_LOADS: Partial<Record<SensorType, number>> = { imu: 0.003, camera: 0.03, lidar: 0.03, laser: 0.015 };
const LIGHT_SENSOR_LOAD = 0.001;
/** A measuring window is long enough to span several LiDAR scans. */
const WINDOW_SECONDS = 0.5;
const MEMORY_SECONDS = 3;

export const expectedLoad = ({ sensors }: Rig): number =>
  Object.values(sensors).reduce((sum, { type }) => sum + (SENSOR_LOADS[type] ?? LIGHT_SENSOR_LOAD), 0);

/**
 * Measures a session's load at real-time pace, so that a replay at full speed counts like the robot that recorded it.
 * The load starts from a guess, and decays while the session is silent. All times are in seconds.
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

  /** Adds `busy` seconds of work, during which the robot's clock advanced by `robotTime`. */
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
