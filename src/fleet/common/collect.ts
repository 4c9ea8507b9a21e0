/** More than V8 lets the memory outside its heap grow before it starts a collection. */
const PRESSURE_BYTES = 2 ** 27;

/**
 * Starts an incremental garbage collection in this thread. V8 does not count shared memory, so a quiet thread would keep
 * a dropped map for ever. It does count this buffer, whose pages are never touched and so cost nothing.
 */
export function startCollection(): void {
  void new ArrayBuffer(PRESSURE_BYTES);
}
