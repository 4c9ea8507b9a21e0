import { isDeepStrictEqual } from 'node:util';
import t from 'tap';
import { ReliableTransport } from '#src/fleet/cluster/reliable-transport.js';
import { Random } from '#src/math/random.js';
import { eventually } from '../../support/server.js';

const MAX_PAYLOAD = 300;

async function exchange(seed) {
  const random = new Random(seed);
  const [sent, heard, sizes] = [[[], []], [[], []], []];
  let faultsLeft = 6;
  const transports = [0, 1].map(
    (side) =>
      new ReliableTransport({
        maxPayload: MAX_PAYLOAD,
        onMessage: (message) => heard[1 - side].push(message),
        publish(packet) {
          sizes.push(packet.length);
          const copies = random.uniform() < 0.03 && faultsLeft-- > 0 ? 2 * Math.round(random.uniform()) : 1;
          for (let k = 0; k < copies; k++) setImmediate(() => transports[1 - side].receive(packet));
        },
      }),
  );
  for (let k = 0; k < 150; k++) {
    const side = Math.round(random.uniform());
    const message = Buffer.alloc(Math.floor(3000 * random.uniform() ** 6), k);
    sent[side].push(message);
    transports[side].send(message);
    if (random.uniform() < 0.3) await new Promise(setImmediate);
  }
  await eventually(() => transports.every((transport) => transport.deliveryCheck()()));
  transports.forEach((transport) => transport.close());
  return { sent, heard, largest: Math.max(...sizes), faultsLeft };
}

t.test('messages of any size arrive once and in order, although packets are lost and repeated', async (t) => {
  const runs = await Promise.all(Array.from({ length: 12 }, (_, seed) => exchange(seed)));
  for (const { sent, heard } of runs) t.ok(isDeepStrictEqual(heard, sent));
  t.equal(Math.max(...runs.map(({ largest }) => largest)), MAX_PAYLOAD);
  t.ok(runs.every(({ faultsLeft }) => faultsLeft < 6));
});

t.test('a node that does not answer is sent one window, and then only probes', async (t) => {
  const packets = [];
  const transport = new ReliableTransport({
    maxPayload: 2 ** 20,
    publish: (packet) => packets.push(packet.readDoubleLE()),
  });
  transport.send(Buffer.alloc(20 * 2 ** 20));
  await eventually(() => packets.length > 17);
  transport.close();
  t.same(packets.slice(14, 18), [15, 16, 1, 1]);
});
