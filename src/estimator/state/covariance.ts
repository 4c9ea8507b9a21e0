// One buffer holds the covariance of the whole state. Blocks come and go; free slots are rows and columns of zeros.
import { kernels, scratch } from '../../math/wasm.js';
import { observerOf } from './observer.js';

/** A handle on consecutive entries of the error state. */
export interface Block {
  readonly offset: number;
  readonly size: number;
}

export interface Covariance {
  dimension: number;
  /** Row-major, dimension x dimension. */
  data: Float64Array;
  /** The blocks in use, by offset. */
  blocks: Block[];
}

/** The kernels work on tiles of this size. */
const TILE = 4;
/**
 * The buffer shrinks once this many entries at its end are free. That is more than a sliding window frees and takes
 * again.
 */
const SLACK = 20;

export const createCovariance = (): Covariance => ({ dimension: 0, data: new Float64Array(0), blocks: [] });

export const part = (block: Block, start: number, size: number): Block => ({ offset: block.offset + start, size });

const endOf = (block: Block | undefined): number => (block ? block.offset + block.size : 0);

function resize(P: Covariance, least: number): void {
  const dimension = Math.ceil(least / TILE) * TILE;
  const data = new Float64Array(dimension * dimension);
  const kept = Math.min(dimension, P.dimension);
  for (let i = 0; i < kept; i++) data.set(P.data.subarray(i * P.dimension, i * P.dimension + kept), i * dimension);
  P.dimension = dimension;
  P.data = data;
}

/** A block in the first slot that fits, independent of the rest. */
export function allocate(P: Covariance, variances: readonly number[]): Block {
  let index = 0;
  while (index < P.blocks.length && P.blocks[index].offset - endOf(P.blocks[index - 1]) < variances.length) index++;
  const block = { offset: endOf(P.blocks[index - 1]), size: variances.length };
  P.blocks.splice(index, 0, block);
  if (endOf(block) > P.dimension) resize(P, endOf(block));
  variances.forEach((variance, i) => (P.data[(block.offset + i) * (P.dimension + 1)] = variance));
  return block;
}

/** Marginalises the block. */
export function release(P: Covariance, block: Block): void {
  const { data, dimension: n } = P;
  observerOf(P)?.scale(block.offset, block.size, 0);
  data.fill(0, block.offset * n, endOf(block) * n);
  for (let i = 0; i < n; i++) for (let j = 0; j < block.size; j++) data[i * n + block.offset + j] = 0;
  P.blocks.splice(P.blocks.indexOf(block), 1);
  const used = endOf(P.blocks.at(-1));
  if (n - used >= SLACK) resize(P, used);
}

/** The covariance of `rows` with `columns`, row-major. */
export function read({ data, dimension }: Covariance, rows: Block, columns = rows): number[] {
  const values: number[] = [];
  for (let i = rows.offset; i < endOf(rows); i++) {
    for (let j = columns.offset; j < endOf(columns); j++) values.push(data[i * dimension + j]);
  }
  return values;
}

export function variances({ data, dimension }: Covariance, block: Block): number[] {
  const values: number[] = [];
  for (let i = block.offset; i < endOf(block); i++) values.push(data[i * (dimension + 1)]);
  return values;
}

export function totalVariance({ data, dimension }: Covariance, block: Block): number {
  let sum = 0;
  for (let i = block.offset; i < endOf(block); i++) sum += data[i * (dimension + 1)];
  return sum;
}

/** The variance of the block's error along a unit vector. */
export function varianceAlong(
  { data, dimension }: Covariance,
  { offset, size }: Block,
  axis: readonly number[],
): number {
  let sum = 0;
  for (let i = 0; i < size; i++)
    for (let j = 0; j < size; j++) sum += axis[i] * axis[j] * data[(offset + i) * dimension + offset + j];
  return sum;
}

export function floorVariances({ data, dimension, blocks }: Covariance, least: number): void {
  for (const block of blocks)
    for (let i = block.offset; i < endOf(block); i++)
      if (data[i * (dimension + 1)] < least) data[i * (dimension + 1)] = least;
}

/** A new block that equals H δx[columns], plus independent noise of the given variances. */
export function augment(
  P: Covariance,
  columns: readonly number[],
  H: ArrayLike<number>,
  noise: readonly number[],
): Block {
  const block = allocate(P, noise);
  const { data, dimension: n } = P;
  const k = columns.length;
  const [factors, touched, rows] = scratch(block.size * k, k * n, block.size * n);
  factors.set(H);
  columns.forEach((column, c) => touched.set(data.subarray(column * n, (column + 1) * n), c * n));
  rows.set(data.subarray(block.offset * n, endOf(block) * n));
  kernels.multiplyAddSparse(rows.byteOffset, factors.byteOffset, touched.byteOffset, block.size, n, k);
  data.set(rows, block.offset * n);
  for (let i = 0; i < block.size; i++) {
    const row = (block.offset + i) * n;
    for (let j = 0; j <= i; j++)
      for (let c = 0; c < k; c++) data[row + block.offset + j] += data[row + columns[c]] * H[j * k + c];
    for (let j = 0; j < n; j++)
      if (j < block.offset + i || j >= endOf(block)) data[j * n + block.offset + i] = data[row + j];
  }
  observerOf(P)?.augment(block.offset, columns, H);
  return block;
}

/** A new block that equals `source`. */
export function duplicate(P: Covariance, source: Block): Block {
  const block = allocate(P, new Array<number>(source.size).fill(0));
  const { data, dimension: n } = P;
  data.copyWithin(block.offset * n, source.offset * n, endOf(source) * n);
  for (let row = 0; row < n * n; row += n)
    for (let j = 0; j < block.size; j++) data[row + block.offset + j] = data[row + source.offset + j];
  observerOf(P)?.duplicate(block.offset, source.offset, block.size);
  return block;
}

/** δx[block] *= factor */
export function scaleBlock(P: Covariance, block: Block, factor: number): void {
  const { data, dimension: n } = P;
  observerOf(P)?.scale(block.offset, block.size, factor);
  for (let i = block.offset; i < endOf(block); i++) {
    for (let j = 0; j < n; j++) {
      data[i * n + j] *= factor;
      data[j * n + i] *= factor;
    }
  }
}

/** δx[block] += independent noise of these variances */
export function addVariances({ data, dimension }: Covariance, { offset }: Block, added: readonly number[]): void {
  added.forEach((variance, i) => (data[(offset + i) * (dimension + 1)] += variance));
}

function addOuterProduct({ data, dimension: n }: Covariance, direction: Float64Array, variance: number): void {
  for (let i = 0; i < n; i++) for (let j = 0; j < n; j++) data[i * n + j] += variance * (direction[i] * direction[j]);
}

/** δx += direction · noise */
export function inflate(P: Covariance, direction: Float64Array, variance: number): void {
  observerOf(P)?.inflate(direction, variance);
  addOuterProduct(P, direction, variance);
}

/** δx += direction · δx[source], for a block of one. */
export function shear(P: Covariance, direction: Float64Array, source: Block): void {
  const { data, dimension: n } = P;
  observerOf(P)?.shear(direction, source.offset);
  const shared = data.slice(source.offset * n, (source.offset + 1) * n);
  for (let i = 0; i < n; i++)
    for (let j = 0; j < n; j++) data[i * n + j] += direction[i] * shared[j] + shared[i] * direction[j];
  addOuterProduct(P, direction, shared[source.offset]);
}
