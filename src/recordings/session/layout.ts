// What stands before and after a file's chunks. The library's own writer cannot take chunks from another thread,
// end one by the clock, or take the last ones back when the disk is full.
import type { McapRecordBuilder } from '@mcap/core';
import type { Chunk } from './chunks.js';
import { CHANNEL_NAMES, CHANNELS, END_RECORD, mcap, PROFILE, topicOf } from './format.js';

/** A chunk that is in the file. */
export interface PlacedChunk extends Omit<Chunk, 'bytes'> {
  offset: number;
}

/** More than the tail can take, for itself and for each chunk. */
export const TAIL_BYTES = { fixed: 12 * 1024, eachChunk: 73 + 10 * CHANNEL_NAMES.length };

/** A schema has the id of its channel, which is never the 0 that stands for none. */
function writeDefinitions(writer: McapRecordBuilder): void {
  for (const [id, schema] of Object.values(CHANNELS).entries()) {
    if (schema)
      writer.writeSchema({ id, name: schema.title, encoding: 'jsonschema', data: Buffer.from(JSON.stringify(schema)) });
  }
  for (const [id, name] of CHANNEL_NAMES.entries()) {
    const [schemaId, messageEncoding] = CHANNELS[name] ? [id, 'json'] : [0, 'msgpack'];
    writer.writeChannel({ id, schemaId, topic: topicOf(name), messageEncoding, metadata: new Map() });
  }
}

export function fileHead(): Uint8Array {
  const writer = new (mcap().McapRecordBuilder)();
  writer.writeMagic();
  writer.writeHeader({ profile: PROFILE, library: 'mins-server' });
  writeDefinitions(writer);
  return writer.buffer;
}

/** The ending, the summary and the footer, for a file of `offset` bytes. */
export function fileTail(offset: number, chunks: PlacedChunk[], ending: Record<string, string>): Uint8Array {
  const writer = new (mcap().McapRecordBuilder)();
  const length = writer.writeMetadata({ name: END_RECORD, metadata: new Map(Object.entries(ending)) });
  writer.writeDataEnd({ dataSectionCrc: 0 });
  const summaryStart = BigInt(offset + writer.length);
  writeDefinitions(writer);

  const channelMessageCounts = new Map<number, bigint>();
  for (const { index, counts, offset: start } of chunks) {
    const chunkStartOffset = BigInt(start);
    const offsets = [...index.messageIndexOffsets].map(([id, at]) => [id, chunkStartOffset + at] as const);
    writer.writeChunkIndex({ ...index, chunkStartOffset, messageIndexOffsets: new Map(offsets) });
    for (const [id, count] of counts)
      channelMessageCounts.set(id, (channelMessageCounts.get(id) ?? 0n) + BigInt(count));
  }
  writer.writeMetadataIndex({ name: END_RECORD, offset: BigInt(offset), length });
  writer.writeStatistics({
    messageCount: [...channelMessageCounts.values()].reduce((sum, count) => sum + count, 0n),
    schemaCount: Object.values(CHANNELS).filter(Boolean).length,
    channelCount: CHANNEL_NAMES.length,
    attachmentCount: 0,
    metadataCount: 1,
    chunkCount: chunks.length,
    messageStartTime: chunks.at(0)?.index.messageStartTime ?? 0n,
    messageEndTime: chunks.at(-1)?.index.messageEndTime ?? 0n,
    channelMessageCounts,
  });
  writer.writeFooter({ summaryStart, summaryOffsetStart: 0n, summaryCrc: 0 });
  writer.writeMagic();
  return writer.buffer;
}
