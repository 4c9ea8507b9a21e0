import type { InputError } from '../../protocol/input-error.js';
import { printable } from './text.js';

/** A wrong resolution in the rig fails every image, and the first few say it all. */
const MOST_NAMED = 10;

/** Tells of images that could not be used, on standard error as they come. */
export class SkippedImages {
  readonly #counts = new Map<string, number>();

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
      ([sensor, count]) => `Skipped ${count} unusable ${count > 1 ? 'images' : 'image'} of ${sensor}.`,
    );
  }
}
