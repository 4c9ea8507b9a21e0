// Landmarks that are kept in the state.
import { coupleCovariance } from '../../../math/congruence.js';
import { innovationChiSquare } from '../../../math/kalman.js';
import { addMat, apply, fromColumns, IDENTITY, type Mat3, mulTransposed, transpose } from '../../../math/mat3.js';
import { scale, UNIT_X, UNIT_Y, UNIT_Z, vec3 } from '../../../math/vec3.js';
import { type RowGroup, stackRows } from '../../fusion/normal-equations.js';
import { augment, release } from '../../state/covariance.js';
import type { PointVariable, State } from '../../state/state.js';
import { type IteratedUpdate, priorResidual } from '../../state/update.js';
import { last } from '../../time.js';
import type { TrackRows } from './linearize-track.js';
import { unwhiten } from './ray-equations.js';
import { pointOf, type Ray } from './ray.js';
import type { Fit } from './triangulate.js';
import type { View } from './views.js';

/** The derivative of the point by its ray's errors. */
function pointByRay({ first, second, direction, inverseDepth }: Ray): Mat3 {
  const depth = 1 / inverseDepth;
  return fromColumns(scale(first, depth), scale(second, depth), scale(direction, -depth * depth));
}

/** Rows that say less about the depth than this, in sigmas for a doubling of it, are left out. */
const LEAST_DEPTH_WEIGHT = 0.3;

/** The track's rows that involve a landmark of the state. */
export function landmarkRows({ block }: PointVariable, ray: Ray, { L, rows }: TrackRows): RowGroup {
  const ρ = ray.inverseDepth;
  const byRay = fromColumns(scale(ray.first, ρ), scale(ray.second, ρ), scale(ray.direction, -ρ * ρ));
  const count = L[8] * ρ > LEAST_DEPTH_WEIGHT ? 3 : 2;
  return {
    rows: rows.subarray(0, (count * rows.length) / 3),
    own: { ...block, values: mulTransposed(transpose(L), byRay) },
  };
}

/** Of those rows against the prior. */
export function landmarkChiSquare(
  { covariance }: State,
  columns: number[],
  group: RowGroup,
  offset: Float64Array,
): number {
  const system = stackRows(columns, [group]);
  return innovationChiSquare(covariance.data, covariance.dimension, {
    ...system,
    residual: priorResidual(system, offset),
  });
}

/** The three rows, solved for the landmark, give it and its covariance with the state: δray = L⁻ᵀ (y − Y δx − noise). */
export function addLandmark(
  state: State,
  update: IteratedUpdate,
  columns: number[],
  { ray, views }: Fit<View>,
  { L, rows }: TrackRows,
): PointVariable {
  const system = stackRows(columns, [{ rows }]);
  const block = augment(state.covariance, columns, system.H, [1, 1, 1]);
  const [x, y, z] = [UNIT_X, UNIT_Y, UNIT_Z].map((axis) => apply(pointByRay(ray), unwhiten(L, scale(axis, -1))));
  const M = fromColumns(x, y, z);
  coupleCovariance(state.covariance.data, state.covariance.dimension, [
    { target: block.offset, source: block.offset, M: addMat(M, IDENTITY, -1) },
  ]);
  update.extend(block, apply(M, vec3(priorResidual(system, update.offset))));
  const { pose, port } = last(views);
  const landmark = {
    p: pointOf(ray),
    block,
    seen: { t: pose.t, lever: port.calibration.translation, timeOffset: port.calibration.timeOffset },
  };
  state.points.push(landmark);
  return landmark;
}

export function removeLandmark(state: State, landmark: PointVariable): void {
  release(state.covariance, landmark.block);
  state.points.splice(state.points.indexOf(landmark), 1);
}
