// The store alone, with as many sessions as a large fleet has.
import { Membership, NatsStore } from '#src/fleet/cluster/index.js';
import { NatsServer } from '../nats.js';
import { cpuSeconds } from './costs.js';

const SESSIONS = 10_000;
/** As those of a robot with wheels and GNSS. */
const STORED = { record: Buffer.alloc(4000, 'r'), checkpoint: Buffer.alloc(200_000, 'c') };
const AT_ONCE = 50;

async function join(nats: NatsServer): Promise<NatsStore> {
  const membership = await Membership.prepare({ nats: nats.url, leaseSeconds: 60 });
  await membership.join();
  return new NatsStore(membership);
}

export async function crowd(): Promise<void> {
  const nats = await new NatsServer().start();
  const rows: Record<string, Record<string, number>> = {};
  async function time(name: string, count: number, work: (id: string) => Promise<unknown>): Promise<void> {
    const [start, cpu] = [performance.now(), cpuSeconds(nats.child?.pid)];
    let next = 0;
    const lane = async (): Promise<void> => {
      while (next < count) await work(`r${next++}`);
    };
    await Promise.all(Array.from({ length: AT_ONCE }, lane));
    rows[name] = {
      'a second': Math.round((1000 * count) / (performance.now() - start)),
      'NATS ms each': Number(((1000 * (cpuSeconds(nats.child?.pid) - cpu)) / count).toPrecision(2)),
    };
  }
  const first = await join(nats);
  await time('creations', SESSIONS, (id) => first.claim(id, { mayCreate: true }).then(() => first.write(id, STORED)));
  await time('checkpoints', SESSIONS, (id) => first.write(id, STORED));
  await first.close();
  const heir = await join(nats);
  await time('takeovers', 1000, (id) => heir.claim(id, { mayCreate: false }).then(() => heir.read(id, 'checkpoint')));
  await heir.close();
  await nats.stop();
  console.log(`With ${SESSIONS} sessions in one NATS server:`);
  console.table(rows);
}
