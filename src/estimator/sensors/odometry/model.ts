import { apply, applyTransposed, column, mulTransposed, row, transposedMul, transpose } from '../../../math/mat3.js';
import { leftJacobianInverse, log } from '../../../math/so3.js';
import { cross, norm, scale, sub, ZERO } from '../../../math/vec3.js';
import type { OdometryConfig } from '../../../protocol/sensors/odometry.js';
import type { Measurement, Row, SensorPose } from '../../fusion/measurement.js';
import { slopeByScale } from '../scale.js';
import type { Increment } from './increment.js';

/**
 * The sensor's motion from a to b, in the axes of a.
 * @param factor a true distance over the sensor's
 */
export function incrementModel(
  a: SensorPose,
  b: SensorPose,
  measured: Increment,
  factor: number,
  { noise, jitter }: Pick<OdometryConfig, 'noise' | 'jitter'>,
): Measurement {
  const [moved, turned] = [sub(b.p, a.p), transposedMul(a.R, b.R)];
  const metres = norm(moved);
  const variances = {
    // The jitter of the first orientation turns the whole step.
    position: noise.position ** 2 * metres + 2 * jitter.position ** 2 + (jitter.orientation * metres) ** 2,
    rotation: noise.orientation ** 2 * (metres + norm(log(turned))) + 2 * jitter.orientation ** 2,
  };
  const predicted = scale(applyTransposed(a.R, moved), 1 / factor);
  const shifts = predicted.map((value, i): Row => {
    const axis = scale(column(a.R, i), 1 / factor);
    return {
      residual: measured.p[i] - value,
      variance: variances.position,
      byPose: [
        { rotation: cross(axis, moved), position: scale(axis, -1) },
        { rotation: ZERO, position: axis },
      ],
      byIntrinsics: slopeByScale(value, factor, variances.position),
    };
  });
  const miss = log(mulTransposed(measured.R, turned));
  const byTurn = transpose(leftJacobianInverse(miss));
  const turns = (measured.isPlanar ? [2] : [0, 1, 2]).map((i): Row => {
    const axis = apply(a.R, row(byTurn, i));
    return {
      residual: miss[i],
      variance: variances.rotation,
      byPose: [
        { rotation: scale(axis, -1), position: ZERO },
        { rotation: axis, position: ZERO },
      ],
    };
  });
  return { poses: [a, b], rows: [...shifts, ...turns] };
}
