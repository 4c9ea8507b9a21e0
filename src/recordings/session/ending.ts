import { open } from 'node:fs/promises';
import { END_RECORD, mcap } from './format.js';

/** Of the footer and the magic; and the most that the ending's record and the data's end take. */
const [FOOTER_BYTES, ENDING_BYTES] = [37, 2048];

/** The fields of the record that says why a file ended; undefined if it was never finished. It reads no index. */
export async function readEnding(file: string): Promise<Map<string, string> | undefined> {
  const handle = await open(file);
  try {
    const before = async (end: number, length: number): Promise<Buffer> => {
      const { buffer, bytesRead } = await handle.read(Buffer.alloc(length), 0, length, Math.max(end - length, 0));
      return buffer.subarray(0, bytesRead);
    };
    const footer = await before((await handle.stat()).size, FOOTER_BYTES);
    if (!Buffer.from(mcap().MCAP_MAGIC).equals(footer.subarray(FOOTER_BYTES - 8))) return undefined;
    const bytes = await before(Number(footer.readBigUInt64LE(9)), ENDING_BYTES);
    const reader = new (mcap().McapStreamReader)({ noMagicPrefix: true });
    // Before a record's name stand its opcode, its length and the name's length.
    reader.append(
      bytes.subarray(bytes.lastIndexOf(`${String.fromCharCode(END_RECORD.length)}\0\0\0${END_RECORD}`) - 9),
    );
    const record = reader.nextRecord();
    return record?.type === 'Metadata' ? record.metadata : undefined;
  } finally {
    await handle.close();
  }
}
