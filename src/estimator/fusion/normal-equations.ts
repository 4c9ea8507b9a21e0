// For sensors with thousands of residuals. They sum small normal equations for each pose, and those are chained to the
// state once a pose; no tall Jacobian is ever formed.
import type { LinearSystem } from '../../math/kalman.js';
import { informationRows } from '../../math/square-root.js';
import { ZERO } from '../../math/vec3.js';
import { poseBlock, type State } from '../state/state.js';
import { AXES } from '../state/world.js';
import type { Row, SensorPose } from './measurement.js';
import type { Port } from './port.js';

/** The non-zero derivatives of a sensor's own variables (δθ, δp, then any intrinsics) by the equations' columns. */
export interface Chain {
  /** How many own variables there are. */
  size: number;
  /** The columns that it touches, and where each one's entries in `own` and `values` end. */
  columns: number[];
  ends: number[];
  own: number[];
  values: number[];
}

const POSE_ROWS: Row[] = [
  ...AXES.map((rotation) => ({ rotation, position: ZERO })),
  ...AXES.map((position) => ({ rotation: ZERO, position })),
].map((gradient) => ({ residual: 0, variance: 0, byPose: [gradient] }));

/** A pose, up to nine intrinsics, and the residual. */
export const MOST_OWN = 16;
const halfRow = new Float64Array(MOST_OWN);

/** Over the poses in the window and the calibration of some sensors. */
export class NormalEquations {
  /** The entries of the state. */
  readonly columns: number[] = [];
  /** Of a row [H r]. */
  readonly width: number;
  /** [Λ η] */
  readonly #sums: Float64Array;
  readonly #indexOf: Int32Array;
  readonly #eliminated: Float64Array[] = [];

  constructor(state: State, ports: readonly Port[]) {
    const calibrated = ports.flatMap(({ calibration }) =>
      Object.values(calibration).flatMap(({ block }) => block ?? []),
    );
    this.#indexOf = new Int32Array(state.covariance.dimension);
    for (const { offset, size } of [...[...state.clones, state.imu].map(poseBlock), ...calibrated]) {
      for (let entry = offset; entry < offset + size; entry++) this.#indexOf[entry] = this.columns.push(entry) - 1;
    }
    this.width = this.columns.length + 1;
    this.#sums = new Float64Array(this.columns.length * this.width);
  }

  chainOf(port: Port, pose: SensorPose): Chain {
    const { columns, H } = port.linearize({ poses: [pose], rows: POSE_ROWS });
    const intrinsics = port.calibration.intrinsics.block ?? { offset: 0, size: 0 };
    const chain: Chain = { size: POSE_ROWS.length + intrinsics.size, columns: [], ends: [], own: [], values: [] };
    const link = (own: number, value: number): void => {
      chain.own.push(own);
      chain.values.push(value);
    };
    const endColumn = (entry: number): void => {
      chain.columns.push(this.#indexOf[entry]);
      chain.ends.push(chain.own.length);
    };
    for (let j = 0; j < columns.length; j++) {
      for (let i = 0; i < POSE_ROWS.length; i++)
        if (H[i * columns.length + j] !== 0) link(i, H[i * columns.length + j]);
      endColumn(columns[j]);
    }
    for (let j = 0; j < intrinsics.size; j++) {
      link(POSE_ROWS.length + j, 1);
      endColumn(intrinsics.offset + j);
    }
    return chain;
  }

  /** Adds [Λ η] in the chain's own variables, size x (size + 1); only Λ's upper triangle is read. */
  add({ size, columns, ends, own, values }: Chain, sums: Float64Array): void {
    const { width } = this;
    const total = this.#sums;
    for (let i = 1; i < size; i++) for (let j = 0; j < i; j++) sums[i * (size + 1) + j] = sums[j * (size + 1) + i];
    for (let a = 0, start = 0; a < columns.length; start = ends[a++]) {
      // One row of Cᵀ [Λ η], and then that times C.
      for (let j = 0; j <= size; j++) {
        let sum = 0;
        for (let k = start; k < ends[a]; k++) sum += values[k] * sums[own[k] * (size + 1) + j];
        halfRow[j] = sum;
      }
      const row = columns[a] * width;
      total[row + width - 1] += halfRow[size];
      for (let b = 0, k = 0; b < columns.length; b++) {
        let sum = 0;
        for (; k < ends[b]; k++) sum += halfRow[own[k]] * values[k];
        total[row + columns[b]] += sum;
      }
    }
  }

  /** Takes out what whitened rows [Y y] explain: the Schur complement of a landmark or a plane. */
  eliminate(rows: Float64Array): void {
    this.#eliminated.push(rows);
  }

  /** Rows [H r] of unit noise that say the same. */
  rows(): Float64Array {
    const eliminated = new Float64Array(this.#eliminated.reduce((sum, rows) => sum + rows.length, 0));
    this.#eliminated.reduce((at, rows) => (eliminated.set(rows, at), at + rows.length), 0);
    return informationRows(this.#sums, this.columns.length, eliminated);
  }
}

/** Rows [H r] over some shared columns, and perhaps their derivative by a few entries of the state that are theirs alone. */
export interface RowGroup {
  rows: Float64Array;
  own?: { offset: number; size: number; values: ArrayLike<number> };
}

/** One system of unit noise. */
export function stackRows(shared: readonly number[], groups: RowGroup[]): LinearSystem {
  const width = shared.length + 1;
  const columns = [
    ...shared,
    ...groups.flatMap(({ own }) => Array.from({ length: own?.size ?? 0 }, (_, j) => (own?.offset ?? 0) + j)),
  ];
  const m = groups.reduce((sum, { rows }) => sum + rows.length / width, 0);
  const [H, residual] = [new Float64Array(m * columns.length), new Float64Array(m)];
  let [row, ownColumn] = [0, shared.length];
  for (const { rows, own } of groups) {
    for (let i = 0; i < rows.length / width; i++, row++) {
      H.set(rows.subarray(i * width, (i + 1) * width - 1), row * columns.length);
      residual[row] = rows[(i + 1) * width - 1];
      if (own)
        for (let j = 0; j < own.size; j++) H[row * columns.length + ownColumn + j] = own.values[i * own.size + j];
    }
    ownColumn += own?.size ?? 0;
  }
  return { columns, H, residual };
}
