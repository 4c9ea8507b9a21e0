// The bridge to math/kernels/scan, which shares the workspace of the other kernels.
import { addressOf, kernels as allKernels, workspace } from '../math/wasm.js';

/** Lists are passed as byte addresses. */
interface ScanKernels {
  placePoints(pose: number, points: number, count: number, cellsPerMetre: number, pending: number): void;
  listVoxels(pending: number, count: number, level: number, shift: number, table: number, voxels: number): number;
  matchPoints(
    pose: number,
    pending: number,
    count: number,
    voxels: number,
    listed: number,
    patches: number,
    results: number,
  ): number;
  listNovelPoints(results: number, count: number, novel: number): number;
  sumPatches(pose: number, patches: number, total: number, sums: number, records: number, scatters: number): number;
}

export const kernels = allKernels as unknown as ScanKernels;

/** The kernels' whole memory, so that an index is an address divided by the element's size. */
export interface Heap {
  doubles: Float64Array;
  floats: Float32Array;
  words: Int32Array;
}

let heap: Heap | undefined;

/** The addresses of regions of the given numbers of bytes. They are not zeroed, and valid until the next call. */
export function reserve(...sizes: number[]): { heap: Heap; addresses: number[] } {
  let length = 0;
  const addresses = sizes.map((bytes) => {
    const address = addressOf(length);
    length += 8 * Math.ceil(bytes / 64);
    return address;
  });
  workspace(length);
  // Growing the memory empties the views of it.
  if (!heap?.words.length) {
    const { buffer } = allKernels.memory;
    heap = { doubles: new Float64Array(buffer), floats: new Float32Array(buffer), words: new Int32Array(buffer) };
  }
  return { heap, addresses };
}
