// Wheels on ground that pitches and rolls. They give the distance along x and the turn about z; the direction of
// both at each instant comes from the gyro. The other two axes of the motion are the nonholonomic constraint's.
import { applyTransposed, column, transposedMul } from '../../../math/mat3.js';
import { log } from '../../../math/so3.js';
import { add, addScaled, cross, scale, UNIT_Z, ZERO } from '../../../math/vec3.js';
import type { Measurement, Row, SensorPose } from '../../fusion/measurement.js';
import type { Orientation } from '../../trajectory/trajectory.js';
import { roll, rollRow } from '../nonholonomic/rolling.js';
import { excitation, integrateRates, type Odometry } from './odometry.js';

/** Predicts ∫ ω_z dτ in the wheel frame. A pose's rotation error adds to that integral along the mean z axis. */
function turnRow(a: SensorPose, b: SensorPose, orientations: Orientation[], measured: number, variance: number): Row {
  let turned = ZERO;
  let meanUp = ZERO;
  for (let k = 1; k < orientations.length; k++) {
    const from = orientations[k - 1];
    const to = orientations[k];
    turned = add(turned, log(transposedMul(from.R, to.R)));
    meanUp = addScaled(meanUp, add(column(from.R, 2), column(to.R, 2)), (to.t - from.t) / (2 * (b.t - a.t)));
  }
  const turnRate = ({ R, angularVelocity }: SensorPose): number => applyTransposed(R, angularVelocity)[2];
  return {
    residual: measured - turned[2],
    variance,
    byPose: [
      { rotation: scale(meanUp, -1), position: ZERO },
      { rotation: meanUp, position: ZERO },
    ],
    byMountRotation: cross(UNIT_Z, turned),
    byTimeOffset: turnRate(b) - turnRate(a),
  };
}

export function wheelModel3d(
  a: SensorPose,
  b: SensorPose,
  orientations: Orientation[],
  odometry: Odometry,
  measuresTurn: boolean,
): Measurement {
  const { noise } = odometry;
  const steps = integrateRates(odometry.rates, orientations);
  const distances = steps.map((step) => step.forward);
  const distance = distances.reduce((sum, value) => sum + value, 0);
  const angle = steps.reduce((sum, step) => sum + step.turn, 0);

  const forward = rollRow(roll(a, b, orientations, distances), 0, noise.forward);
  const turn = measuresTurn ? turnRow(a, b, orientations, angle, noise.turn) : undefined;
  const predicted = { forward: distance - forward.residual, turn: angle - (turn?.residual ?? 0) };
  const sensitivity = odometry.sensitivity(excitation(predicted, noise), b.t - a.t);
  forward.byIntrinsics = sensitivity.map((change) => -change.forward);
  if (!turn) return { poses: [a, b], rows: [forward] };
  turn.byIntrinsics = sensitivity.map((change) => -change.turn);
  return { poses: [a, b], rows: [forward, turn], correlations: [[0, 1, noise.shared]] };
}
