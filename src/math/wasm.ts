import { readFileSync } from 'node:fs';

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
  cholesky(a: number, n: number): number;
  solveLower(l: number, b: number, m: number, n: number): void;
}

const module = new WebAssembly.Module(readFileSync(new URL('kernels.wasm', import.meta.url)));

/** One instance a thread. It keeps nothing between calls, so filters share it and need no memory of their own. */
export const kernels = new WebAssembly.Instance(module).exports as unknown as Kernels;

const PAGE_BYTES = 65536;
/** Leaves the module's own data alone. */
const FIRST_BYTE = PAGE_BYTES;

/** Zeroed arrays of the given lengths in the kernels' memory, valid until the next call. Pass `byteOffset` to a kernel. */
export function scratch(...lengths: number[]): Float64Array[] {
  const padded = (length: number): number => (length + (length % 2)) * 8;
  const end = lengths.reduce((sum, length) => sum + padded(length), FIRST_BYTE);
  const missing = end - kernels.memory.buffer.byteLength;
  if (missing > 0) kernels.memory.grow(Math.ceil(missing / PAGE_BYTES));
  const { buffer } = kernels.memory;
  new Uint8Array(buffer, FIRST_BYTE, end - FIRST_BYTE).fill(0);
  let next = FIRST_BYTE;
  return lengths.map((length) => {
    const array = new Float64Array(buffer, next, length);
    next += padded(length);
    return array;
  });
}
