import { applyTransposed, transposedMul } from '../../../math/mat3.js';
import type { Transform } from '../../../math/se3.js';
import { fromQuaternion, log, partialTurn } from '../../../math/so3.js';
import { scale, sub, vec3 } from '../../../math/vec3.js';
import type { PoseConfig, PosePacket } from '../../../protocol/sensors/pose.js';
import type { Stamped } from '../../time.js';
import { type Stride, STRIDE_SECONDS, type Witness } from '../witness.js';

/** @param sigma of the difference of the two poses */
export function strideBetween(a: Transform & Stamped, b: Transform & Stamped, sigma: PoseConfig['noise']): Stride {
  const seconds = b.t - a.t;
  const turn = log(transposedMul(a.R, b.R));
  const shift = applyTransposed(partialTurn(turn, 0.5), applyTransposed(a.R, sub(b.p, a.p)));
  return {
    from: a.t,
    to: b.t,
    turn: { rate: scale(turn, 1 / seconds), sigma: sigma.orientation / seconds },
    travel: { kind: 'velocity', vector: scale(shift, 1 / seconds), sigma: sigma.position / seconds },
  };
}

export const poseWitness: Witness<PoseConfig, PosePacket, Transform & Stamped> = {
  observe(notes, { t, orientation, position, covariance }, { noise }) {
    const { held } = notes;
    // Twice the usual stride halves the noise of a difference.
    if (held && t - held.t < 2 * STRIDE_SECONDS) return undefined;
    notes.held = { t, R: fromQuaternion(orientation), p: vec3(position) };
    const sigmaOf = (at: number, otherwise: number): number => 2 * Math.sqrt(covariance?.[at] || otherwise ** 2);
    const sigma = { position: sigmaOf(0, noise.position), orientation: sigmaOf(35, noise.orientation) };
    return held && strideBetween(held, notes.held, sigma);
  },
};
