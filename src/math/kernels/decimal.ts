import { dtoa_buffered } from 'util/number';
import { at } from './rows';

const COMMA: u8 = 0x2c;
/** "null" in little-endian order. */
const NULL: u32 = 0x6c6c756e;
/** The standard library writes UTF-16, in at most 28 characters. */
const WIDE = memory.data(64);

function writeDecimal(to: usize, value: f64): usize {
  if (!isFinite(value)) {
    store<u32>(to, NULL);
    return to + 4;
  }
  const length = dtoa_buffered(WIDE, value);
  v128.store(to, i8x16.narrow_i16x8_u(v128.load(WIDE), v128.load(WIDE, 16)));
  v128.store(to, i8x16.narrow_i16x8_u(v128.load(WIDE, 32), v128.load(WIDE, 48)), 16);
  return to + length;
}

/**
 * Writes n numbers as JSON, with commas between them, and returns the end. They are read back to the same bits. It may
 * overwrite 32 bytes past the end.
 * @param side if the numbers are a square matrix, its side: an entry that equals its mirror image is then only copied
 * @param starts room for n + 1 integers
 */
export function writeDecimals(to: usize, values: usize, n: i32, side: i32, starts: usize): usize {
  for (let k = 0; k < n; k++) {
    const value = load<f64>(at(values, k));
    const mirror = side > 0 ? (k % side) * side + k / side : k;
    store<usize>(at(starts, k), to);
    if (mirror < k && value == load<f64>(at(values, mirror))) {
      const from = load<usize>(at(starts, mirror));
      const head = v128.load(from);
      const tail = v128.load(from, 16);
      v128.store(to, head);
      v128.store(to, tail, 16);
      to += load<usize>(at(starts, mirror + 1)) - from - 1;
    } else to = writeDecimal(to, value);
    store<u8>(to++, COMMA);
  }
  return to - 1;
}
