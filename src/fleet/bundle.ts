/** Many frames in one buffer, which moves to another thread without a copy. */
export interface Bundle {
  buffer: ArrayBuffer;
  lengths: number[];
}

export function bundle(frames: Uint8Array[]): Bundle {
  const lengths = frames.map((frame) => frame.length);
  const bytes = Buffer.allocUnsafeSlow(lengths.reduce((sum, length) => sum + length, 0));
  let at = 0;
  for (const frame of frames) {
    bytes.set(frame, at);
    at += frame.length;
  }
  return { buffer: bytes.buffer, lengths };
}

export function unbundle({ buffer, lengths }: Bundle): Buffer[] {
  let end = 0;
  return lengths.map((length) => Buffer.from(buffer, (end += length) - length, length));
}
