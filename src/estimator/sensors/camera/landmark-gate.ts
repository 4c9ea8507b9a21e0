// A landmark's few rows against the prior. Every landmark is tested in every linearisation, and its rows touch only the
// newest poses, so the zeros are skipped and the 3 x 3 innovation is summed in place.
import type { Covariance } from '../../state/covariance.js';
import type { RowGroup } from './normal-equations.js';

/** The non-zero columns of up to three rows: each one's entry of the state, and its three values. */
let entries = new Int32Array(0);
let values = new Float64Array(0);

/** Fills `entries` and `values`, with zeros for a missing third row, and returns the number of columns. */
function gather(columns: readonly number[], { rows, own }: Required<RowGroup>): number {
  const width = columns.length + 1;
  const hasThird = rows.length > 2 * width;
  if (entries.length < width + own.size)
    [entries, values] = [new Int32Array(2 * width + own.size), new Float64Array(6 * width + 3 * own.size)];
  let count = 0;
  for (let j = 0; j < columns.length; j++) {
    const x = (values[3 * count] = rows[j]);
    const y = (values[3 * count + 1] = rows[width + j]);
    const z = (values[3 * count + 2] = hasThird ? rows[2 * width + j] : 0);
    if (x !== 0 || y !== 0 || z !== 0) entries[count++] = columns[j];
  }
  for (let j = 0; j < own.size; j++) {
    for (let i = 0; i < 3; i++) values[3 * count + i] = i < 2 || hasThird ? own.values[i * own.size + j] : 0;
    entries[count++] = own.offset + j;
  }
  return count;
}

/** The lower triangle of S = H P Hᵀ + I, by rows. Only half of P is read: with its diagonal halved, S = I + T + Tᵀ. */
function innovationOf({ data, dimension }: Covariance, count: number): number[] {
  const [H, touched] = [values, entries];
  const S = [1, 0, 1, 0, 0, 1];
  for (let a = 0; a < count; a++) {
    const row = touched[a] * dimension;
    const x = H[3 * a];
    const y = H[3 * a + 1];
    const z = H[3 * a + 2];
    const half = data[row + touched[a]] / 2;
    let px = half * x;
    let py = half * y;
    let pz = half * z;
    for (let b = 0; b < a; b++) {
      const p = data[row + touched[b]];
      px += p * H[3 * b];
      py += p * H[3 * b + 1];
      pz += p * H[3 * b + 2];
    }
    S[0] += 2 * x * px;
    S[1] += y * px + x * py;
    S[2] += 2 * y * py;
    S[3] += z * px + x * pz;
    S[4] += z * py + y * pz;
    S[5] += 2 * z * pz;
  }
  return S;
}

/**
 * rᵀ S⁻¹ r of a landmark's two or three rows, or NaN if S has no factor.
 * @param offset the estimates minus the prior's mean
 */
export function landmarkChiSquare(
  covariance: Covariance,
  columns: readonly number[],
  group: Required<RowGroup>,
  offset: Float64Array,
): number {
  const count = gather(columns, group);
  const width = columns.length + 1;
  const r = [0, 0, 0];
  for (let i = 0; i < group.rows.length / width; i++) {
    let sum = group.rows[(i + 1) * width - 1];
    for (let a = 0; a < count; a++) sum += values[3 * a + i] * offset[entries[a]];
    r[i] = sum;
  }
  const S = innovationOf(covariance, count);
  const l00 = Math.sqrt(S[0]);
  const l10 = S[1] / l00;
  const l20 = S[3] / l00;
  const l11 = Math.sqrt(S[2] - l10 * l10);
  const l21 = (S[4] - l20 * l10) / l11;
  const l22 = Math.sqrt(S[5] - l20 * l20 - l21 * l21);
  const y0 = r[0] / l00;
  const y1 = (r[1] - l10 * y0) / l11;
  const y2 = (r[2] - l20 * y0 - l21 * y1) / l22;
  return y0 * y0 + y1 * y1 + y2 * y2;
}
