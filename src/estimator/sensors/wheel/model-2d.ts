// The paper's wheel update (section 3.3): readings are integrated in the plane, and compared with the relative pose.
import { apply, column, row, transposedMul } from '../../../math/mat3.js';
import { leftJacobianInverse, log } from '../../../math/so3.js';
import { cross, dot, scale, sub, ZERO } from '../../../math/vec3.js';
import type { Measurement, Row, SensorPose } from '../../fusion/measurement.js';
import type { Advance } from './kinematics.js';
import { excitation, integrateRates, type Odometry } from './odometry.js';

/** x, y and the angle. */
type PlanarPose = [number, number, number];

interface Preintegration {
  end: PlanarPose;
  distance: number;
  /**
   * For each step: its share of the time, and the derivatives of the end pose by the step's distance and by its angle.
   */
  steps: { share: number; advance: Advance; byForward: PlanarPose; byTurn: PlanarPose }[];
}

function preintegrate({ rates }: Odometry): Preintegration {
  const seconds = rates[rates.length - 1].t - rates[0].t;
  let [x, y, angle, distance] = [0, 0, 0, 0];
  const advances = integrateRates(rates, rates);
  const arcs = advances.map(({ forward, turn }) => {
    const chordShare = 1 - (turn * turn) / 24;
    const [dx, dy] = [chordShare * Math.cos(angle + turn / 2), chordShare * Math.sin(angle + turn / 2)];
    const arc = { dx, dy, x: x + (forward * dx) / 2, y: y + (forward * dy) / 2 };
    [x, y, angle, distance] = [x + forward * dx, y + forward * dy, angle + turn, distance + forward];
    return arc;
  });
  // A step's turn swings the rest of the path about the step's middle.
  const steps = arcs.map((arc, k) => ({
    share: (rates[k + 1].t - rates[k].t) / seconds,
    advance: advances[k],
    byForward: [arc.dx, arc.dy, 0] as PlanarPose,
    byTurn: [arc.y - y, x - arc.x, 1] as PlanarPose,
  }));
  return { end: [x, y, angle], distance, steps };
}

/** @param slideVariance the variance of the distance slid sideways */
export function wheelModel2d(a: SensorPose, b: SensorPose, odometry: Odometry, slideVariance: number): Measurement {
  const { end, distance, steps } = preintegrate(odometry);
  const { noise } = odometry;
  const overSteps = (term: (byForward: PlanarPose, byTurn: PlanarPose) => number): number =>
    steps.reduce((sum, { share, byForward, byTurn }) => sum + share * term(byForward, byTurn), 0);
  const covariance = (i: number, j: number): number =>
    overSteps(
      (f, t) => f[i] * f[j] * noise.forward + t[i] * t[j] * noise.turn + (f[i] * t[j] + t[i] * f[j]) * noise.shared,
    );

  const moved = sub(b.p, a.p);
  const rows: Row[] = [0, 1].map((i) => {
    const axis = column(a.R, i);
    return {
      residual: end[i] - dot(axis, moved),
      variance: covariance(i, i) + i * slideVariance,
      byPose: [
        { rotation: cross(axis, moved), position: scale(axis, -1) },
        { rotation: ZERO, position: axis },
      ],
    };
  });
  const turned = log(transposedMul(a.R, b.R));
  const up = apply(a.R, row(leftJacobianInverse(turned), 2));
  const byPose = [scale(up, -1), up].map((rotation) => ({ rotation, position: ZERO }));
  rows.push({ residual: end[2] - turned[2], variance: covariance(2, 2), byPose });

  // The Jacobian by the intrinsics takes the shape of the motion from the readings, and its size from the prediction.
  const predicted = excitation({ forward: distance - rows[0].residual, turn: turned[2] }, noise);
  const excess = { forward: distance - predicted.forward, turn: end[2] - predicted.turn };
  for (const { share, advance, byForward, byTurn } of steps) {
    const changes = odometry.sensitivity(
      {
        forward: advance.forward - share * excess.forward,
        turn: advance.turn - share * excess.turn,
      },
      share * (b.t - a.t),
    );
    rows.forEach((each, i) => {
      each.byIntrinsics = changes.map(
        ({ forward, turn }, k) => (each.byIntrinsics?.[k] ?? 0) - byForward[i] * forward - byTurn[i] * turn,
      );
    });
  }
  const pairs = [
    [1, 0],
    [2, 0],
    [2, 1],
  ];
  return { poses: [a, b], rows, correlations: pairs.map(([i, j]) => [i, j, covariance(i, j)]) };
}
