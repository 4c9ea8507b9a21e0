import { isDeepStrictEqual } from 'node:util';
import t from 'tap';
import { packCommands, unpackCommands } from '#src/fleet/messages/packed-commands.js';
import { unpackReport } from '#src/fleet/messages/packed-report.js';
import { Outbox } from '#src/fleet/worker/outbox.js';

const crossed = (message) => structuredClone(message, { transfer: [message[0]] });

t.test('commands keep their order and their frames, of any size', async (t) => {
  for (const size of [0, 300, 70_000, 65_500, 300]) {
    const frame = (stream) => ({
      bytes: Buffer.alloc(size, 7),
      encoding: 'msgpack',
      sender: { id: 3, encoding: 'json', stream },
    });
    const commands = [
      { type: 'batch', key: 1, batch: [frame('lidar'), frame(undefined)] },
      { type: 'remove', key: 1 },
      { type: 'batch', key: 2, batch: [frame('b')] },
    ];
    t.ok(isDeepStrictEqual(unpackCommands(crossed(packCommands(commands))), commands), `${size} bytes`);
  }
});

t.test('a report arrives as it was written', async (t) => {
  const outbox = new Outbox();
  const bytes = Buffer.from('abc');
  const publication = { session: 'r1', topic: 'health', subscribers: [0, 70_000], bytes };
  const reply = { key: 4, sender: 2, bytes };
  const progress = {
    key: 4,
    seconds: [0.25, 1e-5],
    badPackets: 1,
    busy: 0.5,
    robotTime: -0.02,
    wantsCheckpoint: true,
    fullSenders: [2],
    limits: ['tracks'],
  };
  outbox.progress(progress);
  outbox.publish(publication);
  outbox.reply(reply);
  const expected = { publications: [publication], replies: [reply], progress: [progress], news: undefined };
  t.strictSame(unpackReport(crossed(outbox.take())), expected);
  t.equal(outbox.take(), undefined);
});
