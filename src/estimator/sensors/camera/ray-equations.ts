import type { Mat3 } from '../../../math/mat3.js';
import type { Vec3 } from '../../../math/vec3.js';

/** The least 1 / sigma of the inverse depth, in metres, at which a track is taken to observe its depth. */
const LEAST_DEPTH_ROOT = 1e-2;

/** The normal equations V δ = g of a ray, and their factor V = L Lᵀ. Depth comes last, so L₂₂ is 1 / its sigma. */
export class RayEquations {
  cost = 0;
  #v00 = 0;
  #v10 = 0;
  #v11 = 0;
  #v20 = 0;
  #v21 = 0;
  #v22 = 0;
  #g0 = 0;
  #g1 = 0;
  #g2 = 0;

  /** Reads the kernels' sums. */
  constructor(sums: Float64Array, at: number) {
    this.#v00 = sums[at];
    this.#v10 = sums[at + 1];
    this.#v11 = sums[at + 2];
    this.#v20 = sums[at + 3];
    this.#v21 = sums[at + 4];
    this.#v22 = sums[at + 5];
    this.#g0 = sums[at + 6];
    this.#g1 = sums[at + 7];
    this.#g2 = sums[at + 8];
    this.cost = sums[at + 9];
  }

  /** Takes out what a whitened row [by ray, residual] of other unknowns explains. */
  eliminate([a, b, c]: Vec3, r: number): void {
    this.#v00 -= a * a;
    this.#v10 -= b * a;
    this.#v11 -= b * b;
    this.#v20 -= c * a;
    this.#v21 -= c * b;
    this.#v22 -= c * c;
    this.#g0 -= a * r;
    this.#g1 -= b * r;
    this.#g2 -= c * r;
  }

  get gradient(): Vec3 {
    return [this.#g0, this.#g1, this.#g2];
  }

  /** L, whose last entry is 0 if the depth is not seen. */
  factor(): Mat3 {
    const l00 = Math.sqrt(this.#v00);
    const l10 = this.#v10 / l00;
    const l20 = this.#v20 / l00;
    const l11 = Math.sqrt(this.#v11 - l10 * l10);
    const l21 = (this.#v21 - l20 * l10) / l11;
    const l22 = Math.sqrt(this.#v22 - l20 * l20 - l21 * l21);
    return [l00, 0, 0, l10, l11, 0, l20, l21, l22 > LEAST_DEPTH_ROOT ? l22 : 0];
  }
}

/** L⁻¹ x */
export function whiten(L: Mat3, x0: number, x1: number, x2: number): Vec3 {
  const y0 = x0 / L[0];
  const y1 = (x1 - L[3] * y0) / L[4];
  return [y0, y1, L[8] > 0 ? (x2 - L[6] * y0 - L[7] * y1) / L[8] : 0];
}

/** Overwrites the first three rows with L⁻¹ times them. */
export function whitenRows(L: Mat3, rows: Float64Array, width: number): void {
  const [first, second, third] = [1 / L[0], 1 / L[4], L[8] > 0 ? 1 / L[8] : 0];
  for (let j = 0; j < width; j++) {
    const y0 = (rows[j] *= first);
    const y1 = (rows[width + j] = (rows[width + j] - L[3] * y0) * second);
    rows[2 * width + j] = third > 0 ? (rows[2 * width + j] - L[6] * y0 - L[7] * y1) * third : 0;
  }
}

/** L⁻ᵀ y */
export function unwhiten(L: Mat3, y: Vec3): Vec3 {
  const x2 = L[8] > 0 ? y[2] / L[8] : 0;
  const x1 = (y[1] - L[7] * x2) / L[4];
  return [(y[0] - L[3] * x1 - L[6] * x2) / L[0], x1, x2];
}
