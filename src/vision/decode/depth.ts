// Cameras put samples of 10 to 16 bits into 16, and no format says how many.

/** The most bits that one camera's 16-bit pictures have used. It only grows, so that the brightness does not flicker. */
export interface BitDepth {
  bits?: number;
}

/** Hot pixels, and counters that a camera writes into its first pixels, must not darken every later picture. */
const CLIPPED_SHARE = 0.001;

function countAbove(samples: Uint16Array, bits: number): number {
  let count = 0;
  for (let k = 0; k < samples.length; k++) if (samples[k] >> bits !== 0) count++;
  return count;
}

/** The highest 8 of the bits in use. Sensors have an even number of bits, so a dim picture mostly shows the true one. */
export function toEightBits(samples: Uint16Array, depth: BitDepth): Uint8Array {
  let { bits = 8 } = depth;
  while (bits < 16 && countAbove(samples, bits) > CLIPPED_SHARE * samples.length) bits += 2;
  depth.bits = bits;
  const grey = new Uint8Array(samples.length);
  for (let k = 0; k < grey.length; k++) grey[k] = Math.min(samples[k] >> (bits - 8), 255);
  return grey;
}
