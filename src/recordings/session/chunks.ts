import type { McapTypes } from '@mcap/core';
import zlib from 'node:zlib';
import { CHANNEL_NAMES, type ChannelName, mcap } from './format.js';

/** An MCAP chunk and its message indexes, ready to stand anywhere in a file. */
export interface Chunk {
  bytes: Uint8Array;
  /** Its offsets count from the first of the bytes. */
  index: McapTypes.ChunkIndex;
  /** Of messages, by channel id. */
  counts: Map<number, number>;
}

/** Gathers messages into chunks. */
export class ChunkMaker {
  readonly #builder = new (mcap().McapChunkBuilder)({ useMessageIndex: true });
  #logTime = 0n;

  get bytes(): number {
    return this.#builder.byteLength;
  }

  /** @param time in Unix seconds. No two messages get the same, so that a reader which sorts by time keeps their order. */
  add(channel: ChannelName, time: number, data: Uint8Array): void {
    const given = BigInt(Math.round(time * 1e6)) * 1000n;
    const logTime = (this.#logTime = given > this.#logTime ? given : this.#logTime + 1n);
    const channelId = CHANNEL_NAMES.indexOf(channel);
    this.#builder.addMessage({ channelId, sequence: 0, logTime, publishTime: logTime, data });
  }

  /** Undefined if it holds nothing. */
  take(): Chunk | undefined {
    const builder = this.#builder;
    if (builder.numMessages === 0) return undefined;
    const { messageStartTime, messageEndTime, buffer: records } = builder;
    const uncompressedSize = BigInt(records.length);
    const shared = { messageStartTime, messageEndTime, uncompressedSize, compression: '' };
    const writer = new (mcap().McapRecordBuilder)();
    const chunkLength = writer.writeChunk({ ...shared, uncompressedCrc: zlib.crc32(records), records });
    const [messageIndexOffsets, counts] = [new Map<number, bigint>(), new Map<number, number>()];
    for (const index of builder.indices) {
      messageIndexOffsets.set(index.channelId, BigInt(writer.length));
      counts.set(index.channelId, index.records.length);
      writer.writeMessageIndex(index);
    }
    builder.reset();
    const sizes = { compressedSize: uncompressedSize, messageIndexLength: BigInt(writer.length) - chunkLength };
    const index = { ...shared, ...sizes, chunkStartOffset: 0n, chunkLength, messageIndexOffsets };
    return { bytes: writer.buffer, index, counts };
  }
}
