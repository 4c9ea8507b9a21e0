import type { Mat3 } from '../../../math/mat3.js';
import type { Vec3 } from '../../../math/vec3.js';
import { ROW } from './ray.js';

/** A track that knows its inverse depth no better than this, in 1/m, says nothing about it. */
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

  /** Takes both rows of a sighting, and returns its squared residual. */
  add(sighting: Float64Array): number {
    let squared = 0;
    for (let at = 0; at <= ROW.size; at += ROW.size) {
      const r = sighting[at];
      const a = sighting[at + ROW.byRay];
      const b = sighting[at + ROW.byRay + 1];
      const c = sighting[at + ROW.byRay + 2];
      this.#v00 += a * a;
      this.#v10 += b * a;
      this.#v11 += b * b;
      this.#v20 += c * a;
      this.#v21 += c * b;
      this.#v22 += c * c;
      this.#g0 += a * r;
      this.#g1 += b * r;
      this.#g2 += c * r;
      squared += r * r;
    }
    this.cost += squared;
    return squared;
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

/** L⁻ᵀ y */
export function unwhiten(L: Mat3, y: Vec3): Vec3 {
  const x2 = L[8] > 0 ? y[2] / L[8] : 0;
  const x1 = (y[1] - L[7] * x2) / L[4];
  return [(y[0] - L[3] * x1 - L[6] * x2) / L[0], x1, x2];
}
