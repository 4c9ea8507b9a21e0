/** Three bytes can stand for at most 264. */
export const LZF_BEST_RATIO = 88;

/** Undefined unless the data are sound, and expand to exactly `size` bytes. */
export function expandLzf(data: Uint8Array, size: number): Uint8Array | undefined {
  const out = new Uint8Array(size);
  let [from, to] = [0, 0];
  while (from < data.length) {
    const control = data[from++];
    const isLiteral = control < 32;
    let length = isLiteral ? control + 1 : (control >> 5) + 2;
    if (control >> 5 === 7) length += data[from++];
    if (!(to + length <= size)) return undefined;
    if (isLiteral) {
      while (length-- > 0) out[to++] = data[from++];
      continue;
    }
    const distance = (control & 31) * 256 + data[from++] + 1;
    if (!(distance <= to)) return undefined;
    // Byte by byte, since a copy may overlap its own output.
    for (; length > 0; length--, to++) out[to] = out[to - distance];
  }
  return from === data.length && to === size ? out : undefined;
}
