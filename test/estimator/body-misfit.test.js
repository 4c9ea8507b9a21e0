import t from 'tap';
import { bodyMisfit } from '#src/estimator/health/consistency/body-misfit.js';
import { IDENTITY, scaleMat } from '#src/math/mat3.js';
import { IDENTITY_TRANSFORM } from '#src/math/se3.js';

const imu = { gyroBiasSigma: 0.01, accelBiasSigma: 0.1 };

/** The misfit of a sensor that is right about a steady drive on level ground. */
function misfitOf({ gravity, assumed }) {
  const times = Array.from({ length: 17 }, (_, k) => (k - 8) / 4);
  const increments = times.map(() => ({ travel: { kind: 'velocity', vector: [1, 0, 0], sigma: 0.01 } }));
  const steps = times.map((t) => ({
    t,
    R: IDENTITY,
    swept: scaleMat(IDENTITY, t),
    rate: [0, 0, 0],
    velocity: [0, 0, gravity * t],
  }));
  return bodyMisfit(increments, steps, IDENTITY_TRANSFORM, { imu, gravity: assumed });
}

t.test("a sound sensor fits under the rig's gravity, whatever that is", async (t) => {
  for (const gravity of [1.62, 3.71, 9.81]) t.ok(misfitOf({ gravity, assumed: gravity }) < 0.1, `${gravity} m/s²`);
  t.ok(misfitOf({ gravity: 3.71, assumed: 9.81 }) > 1, 'and not under another');
});
