import { max, mean, quantile } from 'd3-array';
import type { Timing } from '../evaluation/run.js';

/** Times only the estimator's calls, without the reading of files between them. */
export class Stopwatch {
  readonly #milliseconds = new Map<string, number[]>();
  #cpuMicroseconds = 0;

  time(sensor: string, work: () => void): void {
    const [usage, start] = [process.cpuUsage(), performance.now()];
    work();
    const elapsed = performance.now() - start;
    const { user, system } = process.cpuUsage(usage);
    this.#cpuMicroseconds += user + system;
    const times = this.#milliseconds.get(sensor) ?? [];
    times.push(elapsed);
    this.#milliseconds.set(sensor, times);
  }

  report(robotSeconds: number): Timing {
    const sensors = [...this.#milliseconds].map(([sensor, times]) => {
      const [meanMs = 0, p99Ms = 0, maxMs = 0] = [mean(times), quantile(times, 0.99), max(times)];
      return [sensor, { packets: times.length, meanMs, p99Ms, maxMs }] as const;
    });
    return { cpuSeconds: this.#cpuMicroseconds / 1e6, robotSeconds, sensors: Object.fromEntries(sensors) };
  }
}
