// The kernels for feature tracks, on a memory of their own: views stay in it while the other kernels' workspace is reused.
import { growMemory, PAGE_BYTES } from './wasm-memory.js';
import { kernelModule, type kernels } from './wasm.js';

/** The exports of kernels/tracks. Records and matrices are passed as byte addresses; track-layout.ts has the records. */
interface TrackKernels extends Pick<typeof kernels, 'memory' | 'multiplyAddSparse' | 'cholesky' | 'solveLower'> {
  linearizeObservations(ray: number, observations: number, count: number, withOwn: number, sums: number): number;
  sumDrift(observations: number, count: number, walk: number, offset: number, sums: number): void;
  eliminateDrift(sums: number, rows: number, width: number): void;
  addCrossTerms(observations: number, count: number, rows: number, width: number, withDrift: number): void;
  addObservationRows(observation: number, rows: number, width: number): void;
  addToViews(observations: number, count: number): void;
  addView(view: number, information: number, gradient: number, width: number): void;
}

export const trackKernels = new WebAssembly.Instance(kernelModule).exports as unknown as TrackKernels;

const PAGE_LENGTH = PAGE_BYTES / 8;

/** The kernels' memory as a stack of records, one for each thread. Nothing in it outlasts an update. */
class Arena {
  /** All of the memory. It is replaced when the memory grows, so read it after `allocate` and `borrow`. */
  numbers = new Float64Array(trackKernels.memory.buffer);
  /** The first page holds the module's own data. */
  #top = PAGE_LENGTH;

  clear(): void {
    this.#top = PAGE_LENGTH;
  }

  /** The index of `length` zeros, which stay until `clear`. */
  allocate(length: number): number {
    const start = this.borrow(length);
    this.#top += length + (length % 2);
    this.numbers.fill(0, start, this.#top);
    return start;
  }

  /** The index of `length` numbers as they were left. The next `allocate` or `borrow` gives the same index. */
  borrow(length: number): number {
    if (this.#top + length > this.numbers.length) {
      growMemory(trackKernels.memory, bytes(this.#top + length));
      this.numbers = new Float64Array(trackKernels.memory.buffer);
    }
    return this.#top;
  }

  /** Copies a short list, faster than `set` does. */
  write(start: number, values: readonly number[]): void {
    const { numbers } = this;
    for (let i = 0; i < values.length; i++) numbers[start + i] = values[i];
  }
}

export const arena = new Arena();

/** Of an index into the arena, for a kernel. */
export const bytes = (index: number): number => 8 * index;
