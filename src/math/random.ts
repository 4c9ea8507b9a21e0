import type { Vec3 } from './vec3.js';

/** A seeded generator: a Weyl sequence through a 32-bit avalanche mix. */
export class Random {
  #state: number;

  constructor(seed: number) {
    this.#state = mix(seed | 0);
  }

  /** In (0, 1). */
  uniform(): number {
    this.#state = (this.#state + 0x9e3779b9) | 0;
    return ((mix(this.#state) >>> 0) + 0.5) / 2 ** 32;
  }

  between(low: number, high: number): number {
    return low + (high - low) * this.uniform();
  }

  gaussian(sigma = 1): number {
    return sigma * Math.sqrt(-2 * Math.log(this.uniform())) * Math.cos(2 * Math.PI * this.uniform());
  }

  gaussian3(sigma = 1): Vec3 {
    return [this.gaussian(sigma), this.gaussian(sigma), this.gaussian(sigma)];
  }

  /** A generator of its own for `name`, so that adding one user leaves the others' numbers as they were. */
  fork(name: string): Random {
    return new Random([...name].reduce((hash, letter) => mix(hash + letter.charCodeAt(0)), this.#state));
  }
}

function mix(value: number): number {
  let x = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  x = Math.imul(x ^ (x >>> 13), 0xc2b2ae35);
  return x ^ (x >>> 16);
}
