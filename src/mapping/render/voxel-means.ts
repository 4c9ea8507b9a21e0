import { CellTable } from './cell-table.js';

/** The mean of the points in each voxel. */
export class VoxelMeans {
  readonly #table = new CellTable();
  /** For each voxel its count, and the mean from its least corner, in voxels. */
  #means = new Float32Array(4 * 512);

  /** @param size metres along a voxel's side */
  constructor(readonly size: number) {}

  get count(): number {
    return this.#table.count;
  }

  /** The number of the voxel that holds a place, or -1. */
  find(x: number, y: number, z: number): number {
    const { size } = this;
    return this.#table.find(Math.floor(x / size), Math.floor(y / size), Math.floor(z / size));
  }

  add(x: number, y: number, z: number): void {
    const { size } = this;
    const i = Math.floor(x / size);
    const j = Math.floor(y / size);
    const k = Math.floor(z / size);
    const at = 4 * this.#table.add(i, j, k);
    if (at === this.#means.length) {
      const longer = new Float32Array(2 * at);
      longer.set(this.#means);
      this.#means = longer;
    }
    const means = this.#means;
    const share = 1 / ++means[at];
    means[at + 1] += share * (x / size - i - means[at + 1]);
    means[at + 2] += share * (y / size - j - means[at + 2]);
    means[at + 3] += share * (z / size - k - means[at + 3]);
  }

  mean(voxel: number, axis: number): number {
    return (this.#table.indexOf(voxel, axis) + this.#means[4 * voxel + 1 + axis]) * this.size;
  }
}
