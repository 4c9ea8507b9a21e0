// Between clones the gyro's noise is in every frame's orientation, and so both in the residuals and in the direction of
// the camera's lever arm. Their product does not average out, and would push an estimated lever along the optical axis
// by decimetres. So the lever's Jacobian takes the orientation that the tracks themselves suggest.
import { mul } from '../../../math/mat3.js';
import { exp } from '../../../math/so3.js';
import type { NormalEquations } from '../../fusion/normal-equations.js';
import { RayEquations, unwhiten, whiten } from './ray-equations.js';
import { type Ray, ROW, SIGHTING_SIZE, sightInto } from './ray.js';
import type { Sightings, View } from './views.js';

/** The clones take up a Brownian bridge's mean, which is half of its variance: T / 12 of T / 6. */
const UNABSORBED_SHARE = 0.5;

const sighting = new Float64Array(SIGHTING_SIZE);

export function steadyLevers(equations: NormalEquations, tracks: (Sightings & { ray: Ray })[]): void {
  const turns = new Map<View, RayEquations>();
  for (const { views, pixels, ray } of tracks) {
    views.forEach((view, k) => {
      const variance = UNABSORBED_SHARE * view.pose.imu.variance.rotation;
      if (!view.port.calibration.translation.block || !(variance > 0)) return;
      if (!sightInto(ray, view, pixels[2 * k], pixels[2 * k + 1], sighting)) return;
      if (!turns.has(view)) turns.set(view, new RayEquations(1 / variance));
      turns.get(view)?.add(sighting, ROW.byRotation);
    });
  }
  for (const [view, turn] of turns) {
    const L = turn.factor();
    const R = mul(exp(unwhiten(L, whiten(L, ...turn.gradient))), view.pose.imu.R);
    view.chain = equations.chainOf(view.port, { ...view.pose, imu: { ...view.pose.imu, R } });
  }
}
