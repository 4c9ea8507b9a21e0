import { vec3 } from '../../math/vec3.js';
import { WIDEST_CLOUD } from '../cloud-voxels.js';
import type { CloudContent } from '../content.js';
import { CLOUD } from './cloud-header.js';
import { checkLimit, mapError } from './errors.js';

/** An offset is a multiple of this many metres, so a map around its origin has none. */
const OFFSET_STEP = 1024;
/** A room in millimetres fits within WIDEST_CLOUD, but no terrain is both this high and this steep. */
const TOO_TALL = { metres: 2000, slope: 0.1 };
/** Longitude and latitude with heights in metres make a needle. */
const NEEDLE = { points: 100, across: 0.05, height: 1 };

export const isTooTall = ([x, y, height]: number[]): boolean =>
  height > TOO_TALL.metres && height > TOO_TALL.slope * Math.max(x, y);

function checkExtent(size: number[], count: number): void {
  const [across, height] = [Math.max(size[0], size[1]), size[2]];
  const spans = `spans ${size.map((metres) => Number(metres.toPrecision(3))).join(' by ')} m`;
  const fix = 'Scale it to metres if it is in millimetres, or crop its stray points.';
  if (!(Math.max(across, height) <= WIDEST_CLOUD))
    throw mapError(CLOUD, `${spans}, and may span at most ${WIDEST_CLOUD} m`, fix);
  if (isTooTall(size)) throw mapError(CLOUD, `${spans}, which is too tall for a site`, fix);
  if (count >= NEEDLE.points && across < NEEDLE.across && height > NEEDLE.height)
    throw mapError(CLOUD, `${spans}, as if x and y were degrees`, 'Project it to metres, such as UTM.');
}

/** Takes a file's points in double precision, and keeps the finite ones as float32 from an offset. */
export class PointCollector {
  readonly #points: Float32Array;
  readonly #offset = new Float64Array(3);
  readonly #least = new Float64Array(3).fill(Infinity);
  readonly #most = new Float64Array(3).fill(-Infinity);
  #length = 0;

  /** @param count of the points that the header promises */
  constructor(count: number) {
    checkLimit('mapPoints', count, CLOUD, 'points', 'Thin it with a voxel filter of 0.1 m, or split the site.');
    this.#points = new Float32Array(3 * count);
  }

  add(point: Float64Array): void {
    if (!(Number.isFinite(point[0]) && Number.isFinite(point[1]) && Number.isFinite(point[2]))) return;
    for (let axis = 0; axis < 3; axis++) {
      const value = point[axis];
      // Adding 0 turns -0 into 0.
      if (this.#length === 0) this.#offset[axis] = Math.trunc(value / OFFSET_STEP) * OFFSET_STEP + 0;
      this.#points[this.#length + axis] = value - this.#offset[axis];
      if (value < this.#least[axis]) this.#least[axis] = value;
      if (value > this.#most[axis]) this.#most[axis] = value;
    }
    this.#length += 3;
  }

  finish(): CloudContent {
    if (this.#length === 0)
      throw mapError(CLOUD, `has no ${this.#points.length > 0 ? 'finite ' : ''}point`, 'Check that this is the map.');
    const size = [0, 1, 2].map((axis) => this.#most[axis] - this.#least[axis]);
    checkExtent(size, this.#length / 3);
    return { kind: 'cloud', offset: vec3(this.#offset), points: this.#points.subarray(0, this.#length) };
  }
}
