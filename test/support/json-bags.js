import { McapWriter, TempBuffer } from '@mcap/core';

/** An MCAP file's bytes, from [topic, type, time, message] rows. */
export async function jsonBag(rows) {
  const buffer = new TempBuffer();
  const writer = new McapWriter({ writable: buffer });
  await writer.start({ profile: '', library: 'test' });
  const channels = new Map();
  for (const [topic, name, time, message] of rows.toSorted((a, b) => a[2] - b[2])) {
    if (!channels.has(topic)) {
      const schemaId = await writer.registerSchema({ name, encoding: 'jsonschema', data: Buffer.from('{}') });
      channels.set(
        topic,
        await writer.registerChannel({ topic, schemaId, messageEncoding: 'json', metadata: new Map() }),
      );
    }
    const logTime = BigInt(Math.round(time * 1e9));
    const data = Buffer.from(JSON.stringify(message));
    await writer.addMessage({ channelId: channels.get(topic), sequence: 0, logTime, publishTime: logTime, data });
  }
  await writer.end();
  return buffer.get();
}
