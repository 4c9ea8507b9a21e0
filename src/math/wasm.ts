import { readFileSync } from 'node:fs';
import { growMemory, PAGE_BYTES } from './wasm-memory.js';

/** The exports of kernels/index.ts. Matrices are passed as byte addresses. */
interface Kernels {
  memory: WebAssembly.Memory;
  multiplyAdd(
    c: number,
    a: number,
    aRow: number,
    aColumn: number,
    b: number,
    m: number,
    n: number,
    depth: number,
    alpha: number,
  ): void;
  multiplyAddSparse(c: number, a: number, b: number, m: number, n: number, depth: number): void;
  congruence(p: number, n: number, steps: number, count: number): void;
  squareRoot(a: number, floors: number, rows: number, pivots: number, n: number): number;
  subtractGram(p: number, w: number, m: number, n: number, weight: number): void;
  innovation(
    w: number,
    s: number,
    h: number,
    p: number,
    columns: number,
    spare: number,
    m: number,
    n: number,
    k: number,
  ): void;
  writeDecimals(to: number, values: number, n: number, side: number, starts: number): number;
  cholesky(a: number, n: number): number;
  solveLower(l: number, b: number, m: number, n: number): void;
}

export const kernelModule = new WebAssembly.Module(readFileSync(new URL('kernels.wasm', import.meta.url)));

/** One instance a thread. It keeps nothing between calls, so filters share it and need no memory of their own. */
export const kernels = new WebAssembly.Instance(kernelModule).exports as unknown as Kernels;

/** Leaves the module's own data alone. */
const FIRST_BYTE = PAGE_BYTES;

let space = new Float64Array(kernels.memory.buffer, 0, 0);

/** At least `length` numbers of the kernels' memory, as they were left. They are valid until the next call. */
export function workspace(length: number): Float64Array {
  if (space.length >= length) return space;
  growMemory(kernels.memory, addressOf(length));
  return (space = new Float64Array(kernels.memory.buffer, FIRST_BYTE));
}

/** Of a number in the workspace, for a kernel. */
export const addressOf = (index: number): number => FIRST_BYTE + 8 * index;

const padded = (length: number): number => length + (length % 2);

/** Where arrays of these lengths start in the workspace, and last where they end. Unlike `scratch`, it makes and clears none. */
export function layOut(...lengths: number[]): number[] {
  const starts = [0];
  for (let i = 0; i < lengths.length; i++) starts.push(starts[i] + padded(lengths[i]));
  return starts;
}

/** Zeroed arrays of the given lengths in the workspace, valid until the next call. Pass `byteOffset` to a kernel. */
export function scratch(...lengths: number[]): Float64Array[] {
  let total = 0;
  for (const length of lengths) total += padded(length);
  const { buffer } = workspace(total).fill(0, 0, total);
  let next = 0;
  return lengths.map((length) => {
    const array = new Float64Array(buffer, addressOf(next), length);
    next += padded(length);
    return array;
  });
}
