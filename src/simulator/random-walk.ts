import type { Random } from '../math/random.js';
import { addScaled, lerp, scale, type Vec3, ZERO } from '../math/vec3.js';

/** 35 years of steps at 1 kHz. */
const LAST_STEP = 2 ** 40;

/**
 * A random walk from 0 with unit variance a step, readable at any step in constant memory. It is built by halving
 * (Lévy's construction): given both ends of a span, its middle is their mean plus an independent draw.
 */
export class RandomWalk {
  readonly #random: Random;
  readonly #end: Vec3;
  /** The middle that was last visited at each depth; neighbouring steps share most of them. */
  readonly #middles: { step: number; value: Vec3 }[] = [];

  constructor(random: Random) {
    this.#random = random;
    this.#end = scale(this.#draw(LAST_STEP), Math.sqrt(LAST_STEP));
  }

  at(step: number): Vec3 {
    let [from, first, last] = [0, ZERO, this.#end];
    for (let depth = 0, half = LAST_STEP / 2; from < step && half >= 1; depth++, half /= 2) {
      const middle = from + half;
      if (this.#middles[depth]?.step !== middle) {
        const value = addScaled(lerp(first, last, 0.5), this.#draw(middle), Math.sqrt(half / 2));
        this.#middles[depth] = { step: middle, value };
      }
      if (step < middle) last = this.#middles[depth].value;
      else [from, first] = [middle, this.#middles[depth].value];
    }
    return first;
  }

  #draw(step: number): Vec3 {
    return this.#random.fork(String(step)).gaussian3();
  }
}
