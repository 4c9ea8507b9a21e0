// A typed array of more than eight numbers gets memory outside the heap, which costs more to allocate and to free than most
// work on it. Short-lived arrays therefore share a slab, as Node's small buffers do. Each keeps its whole slab alive, so
// none may enter the estimator's memory.

const SLAB_LENGTH = 2048;

let slab = new Float64Array(0);
let used = 0;

/** An array of zeros. */
export function pooled(length: number): Float64Array {
  if (length > SLAB_LENGTH / 8) return new Float64Array(length);
  if (used + length > slab.length) [slab, used] = [new Float64Array(SLAB_LENGTH), 0];
  return slab.subarray(used, (used += length));
}

export function pooledCopy(values: Float64Array): Float64Array {
  const copy = pooled(values.length);
  copy.set(values);
  return copy;
}
