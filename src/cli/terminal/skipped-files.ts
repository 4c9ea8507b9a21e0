import type { InputError } from '../../protocol/input-error.js';
import type { Rig } from '../../protocol/rig.js';
import { printable } from './text.js';

/** A wrong resolution in the rig fails every image, and the first few say it all. */
const MOST_NAMED = 10;

/** Tells of images, scans and messages that could not be used, on standard error as they come. */
export class SkippedFiles {
  readonly #counts = new Map<string, number>();
  readonly #rig: Rig;

  constructor(rig: Rig) {
    this.#rig = rig;
  }

  /** What one file of the sensor is called. */
  noun(sensor: string): 'image' | 'scan' | 'message' {
    const { type } = this.#rig.sensors[sensor];
    return type === 'lidar' ? 'scan' : type === 'camera' ? 'image' : 'message';
  }

  add(sensor: string, error: InputError): void {
    const count = (this.#counts.get(sensor) ?? 0) + 1;
    this.#counts.set(sensor, count);
    if (count <= MOST_NAMED) console.error(printable(`Skipped: ${error.message}`));
  }

  get sensors(): string[] {
    return [...this.#counts.keys()];
  }

  lines(): string[] {
    return [...this.#counts].map(
      ([sensor, count]) => `Skipped ${count} unusable ${this.noun(sensor)}${count > 1 ? 's' : ''} of ${sensor}.`,
    );
  }
}
