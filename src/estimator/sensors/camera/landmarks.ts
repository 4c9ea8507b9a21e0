// Landmarks that are kept in the state.
import type { LinearSystem } from '../../../math/kalman.js';
import { apply, fromColumns, type Mat3, mulTransposed, transpose } from '../../../math/mat3.js';
import { last } from '../../../math/time.js';
import { scale, UNIT_X, UNIT_Y, UNIT_Z, vec3 } from '../../../math/vec3.js';
import { augment, type Block, type Covariance, release } from '../../state/covariance.js';
import type { PointVariable, State } from '../../state/state.js';
import { type IteratedUpdate, priorResidual } from '../../state/update.js';
import type { TrackRows } from './linearize-track.js';
import { type RowGroup, stackRows } from './normal-equations.js';
import { unwhiten } from './ray-equations.js';
import { pointOf, type Ray } from './ray.js';
import type { Fit } from './triangulate.js';
import type { View } from './views.js';

/** The derivative of the point by its ray's errors. */
function pointByRay({ first, second, direction, inverseDepth }: Ray): Mat3 {
  const depth = 1 / inverseDepth;
  return fromColumns(scale(first, depth), scale(second, depth), scale(direction, -depth * depth));
}

/** The depth's row is left out if doubling the depth changes it by fewer sigmas than this. */
const LEAST_DEPTH_WEIGHT = 0.3;

/** The track's rows that involve a landmark of the state. */
export function landmarkRows({ block }: PointVariable, ray: Ray, { L, rows }: TrackRows): Required<RowGroup> {
  const ρ = ray.inverseDepth;
  const byRay = fromColumns(scale(ray.first, ρ), scale(ray.second, ρ), scale(ray.direction, -ρ * ρ));
  const count = L[8] * ρ > LEAST_DEPTH_WEIGHT ? 3 : 2;
  return {
    rows: rows.subarray(0, (count * rows.length) / 3),
    own: { offset: block.offset, size: block.size, values: mulTransposed(transpose(L), byRay) },
  };
}

/** A new block that equals M (H δx + unit noise), for three rows H. */
function augmentThrough(covariance: Covariance, M: Mat3, { columns, H }: LinearSystem): Block {
  const k = columns.length;
  const MH = new Float64Array(3 * k);
  for (let i = 0; i < 3; i++)
    for (let j = 0; j < k; j++) MH[i * k + j] = M[3 * i] * H[j] + M[3 * i + 1] * H[k + j] + M[3 * i + 2] * H[2 * k + j];
  const block = augment(covariance, columns, MH, [0, 0, 0]);
  const { data, dimension } = covariance;
  const noise = mulTransposed(M, M);
  for (let i = 0; i < 3; i++)
    for (let j = 0; j < 3; j++) data[(block.offset + i) * dimension + block.offset + j] += noise[3 * i + j];
  return block;
}

/** Adds a landmark to the state. Its three rows give its covariance with the rest: δray = L⁻ᵀ (y − Y δx − noise). */
export function addLandmark(
  state: State,
  update: IteratedUpdate,
  columns: number[],
  { ray, views }: Fit<View>,
  { L, rows }: TrackRows,
): PointVariable {
  const system = stackRows(columns, [{ rows }]);
  const [x, y, z] = [UNIT_X, UNIT_Y, UNIT_Z].map((axis) => apply(pointByRay(ray), unwhiten(L, scale(axis, -1))));
  const M = fromColumns(x, y, z);
  const block = augmentThrough(state.covariance, M, system);
  update.extend(block, apply(M, vec3(priorResidual(system, update.offset))));
  const { pose, updater } = last(views);
  const landmark = {
    p: pointOf(ray),
    block,
    seen: { t: pose.t, lever: updater.calibration.translation, timeOffset: updater.calibration.timeOffset },
  };
  state.points.push(landmark);
  return landmark;
}

export function removeLandmark(state: State, landmark: PointVariable): void {
  release(state.covariance, landmark.block);
  state.points.splice(state.points.indexOf(landmark), 1);
}
