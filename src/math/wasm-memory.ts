export const PAGE_BYTES = 65536;

/** Grows a kernel instance's memory to at least `bytes`. Growing empties all views of the memory. */
export function growMemory(memory: WebAssembly.Memory, bytes: number): void {
  const missing = bytes - memory.buffer.byteLength;
  if (missing > 0) memory.grow(Math.ceil(missing / PAGE_BYTES));
}
