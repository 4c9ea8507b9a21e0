// Errors of a rotation, a position and a velocity together, as the filter defines them: δθ, δp and δv.
import { apply, mul, mulTransposed } from '../../math/mat3.js';
import { exp, leftJacobian, log, partialTurn } from '../../math/so3.js';
import { add, addScaled, cross, sub, vec3 } from '../../math/vec3.js';
import type { Motion } from './segment.js';

/** The motion after a correction, along the screw motion that the filter's corrections take too. */
export function corrected({ R, p, v }: Motion, error: Float64Array): Motion {
  const turn = vec3(error, 0);
  const J = leftJacobian(turn);
  return { R: mul(exp(turn), R), p: add(p, apply(J, vec3(error, 3))), v: add(v, apply(J, vec3(error, 6))) };
}

/** The correction that takes `from` to a `to` that is near it. */
export const difference = (to: Motion, from: Motion): Float64Array =>
  Float64Array.of(...log(mulTransposed(to.R, from.R)), ...sub(to.p, from.p), ...sub(to.v, from.v));

/** Adds what one correction after another does beyond their sum: half of their Lie bracket. */
export function addExcess(sum: Float64Array, later: Float64Array, earlier: Float64Array): void {
  const [a, b] = [vec3(later, 0), vec3(earlier, 0)];
  for (let at = 0; at < sum.length; at += 3) {
    const bracket = at === 0 ? cross(a, b) : sub(cross(a, vec3(earlier, at)), cross(b, vec3(later, at)));
    for (let i = 0; i < 3; i++) sum[at + i] += bracket[i] / 2;
  }
}

/**
 * Adds the part of a miss that has grown after the share `s` of `span` seconds: the rotation's evenly, and that of position and
 * velocity by a cubic. That is their mean under white noise, and exact for a constant error of the biases.
 */
export function bent({ R, p, v }: Motion, miss: Float64Array, s: number, span: number): Motion {
  const [δp, δv] = [vec3(miss, 3), vec3(miss, 6)];
  return {
    R: mul(partialTurn(vec3(miss, 0), s), R),
    p: addScaled(addScaled(p, δp, s * s * (3 - 2 * s)), δv, s * s * (s - 1) * span),
    v: addScaled(addScaled(v, δp, (6 * s * (1 - s)) / span), δv, s * (3 * s - 2)),
  };
}
