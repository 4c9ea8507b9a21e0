import { isDeepStrictEqual } from 'node:util';
import t from 'tap';
import { Link } from '#src/fleet/cluster/link.js';
import { Random } from '#src/math/random.js';
import { eventually } from '../support/server.js';

const MAX_PAYLOAD = 300;

async function exchange(seed) {
  const random = new Random(seed);
  const [sent, heard, sizes] = [[[], []], [[], []], []];
  let faultsLeft = 6;
  const links = [0, 1].map(
    (side) =>
      new Link({
        maxPayload: MAX_PAYLOAD,
        onMessage: (message) => heard[1 - side].push(message),
        publish(packet) {
          sizes.push(packet.length);
          const copies = random.uniform() < 0.03 && faultsLeft-- > 0 ? 2 * Math.round(random.uniform()) : 1;
          for (let k = 0; k < copies; k++) setImmediate(() => links[1 - side].receive(packet));
        },
      }),
  );
  for (let k = 0; k < 150; k++) {
    const side = Math.round(random.uniform());
    const message = Buffer.alloc(Math.floor(3000 * random.uniform() ** 6), k);
    sent[side].push(message);
    links[side].send(message);
    if (random.uniform() < 0.3) await new Promise(setImmediate);
  }
  await eventually(() => links.every((link) => link.mark()()));
  links.forEach((link) => link.close());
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
  const link = new Link({ maxPayload: 2 ** 20, publish: (packet) => packets.push(packet.readDoubleLE()) });
  link.send(Buffer.alloc(20 * 2 ** 20));
  await eventually(() => packets.length > 17);
  link.close();
  t.same(packets.slice(14, 18), [15, 16, 1, 1]);
});
