// Frames many messages for one write (RFC 6455, section 5.2). ws would queue two writes for each message.

const [FINAL_TEXT, FINAL_BINARY] = [0x81, 0x82];
/** In place of the length, these say that it follows in 2 or 8 bytes. */
const [LENGTH_16, LENGTH_64] = [126, 127];

const headerBytes = (length: number): number => (length < LENGTH_16 ? 2 : length < 2 ** 16 ? 4 : 10);

/** Returns a server's frames, one for each message: not masked, not compressed. */
export function frameMessages(messages: Uint8Array[], isBinary: boolean): Buffer {
  let size = 0;
  for (const { length } of messages) size += headerBytes(length) + length;
  const frames = Buffer.allocUnsafe(size);
  let at = 0;
  for (const message of messages) {
    const { length } = message;
    const header = headerBytes(length);
    frames[at] = isBinary ? FINAL_BINARY : FINAL_TEXT;
    frames[at + 1] = header === 2 ? length : header === 4 ? LENGTH_16 : LENGTH_64;
    if (header === 4) frames.writeUInt16BE(length, at + 2);
    if (header === 10) frames.writeBigUInt64BE(BigInt(length), at + 2);
    frames.set(message, at + header);
    at += header + length;
  }
  return frames;
}
