// From a fault until every robot is tracking again, with default settings.
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Kind } from '../robots.js';
import { NatsServer } from '../nats.js';
import { lossesOf, type Outcome } from '../survivor.js';
import { Drill, type DrillNode, waitFor } from './drill.js';

const LIGHT: Kind[] = ['wheel', 'gnss'];
const ROBOTS: Kind[][] = [[...LIGHT, 'camera', 'lidar'], ...Array.from({ length: 5 }, () => LIGHT)];
const PROBE = { sensors: { imu: { type: 'imu' } } };
const TARGET_SECONDS = 10;

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

async function startReplicated(): Promise<NatsServer[]> {
  const routes = (await Promise.all([0, 1, 2].map(freePort))).map((port) => `nats://127.0.0.1:${port}`);
  const flags = (route: string, k: number): string[] =>
    `--name n${k} --cluster_name bench --cluster ${route} --routes ${routes.join(',')}`.split(' ');
  return Promise.all(routes.map((route, k) => new NatsServer(flags(route, k)).start()));
}

/** A subscriber is closed when its node loses its lease. The robots wait for it, so that no pose goes unheard. */
function keepSubscribed(drill: Drill, node: DrillNode): void {
  void node.subscription.closed.then(async (reason) => {
    if (!reason?.message.includes('1013')) return;
    drill.subscribersAway++;
    await drill.subscribe(node);
    drill.subscribersAway--;
    keepSubscribed(drill, node);
  });
}

export async function failover(rounds: number): Promise<boolean> {
  const nats = await startReplicated();
  const config = { nats: nats.map(({ url }) => url).join(), natsReplicas: 3 };
  const drill = await new Drill({ config, robots: ROBOTS, duration: 120 * rounds }).start();
  const seconds: Record<string, number[]> = {};
  async function time(fault: string, strike: () => Promise<unknown>): Promise<void> {
    await sleep(3000 * (1 + Math.random()));
    const start = performance.now();
    await strike();
    await drill.tracking();
    const took = (performance.now() - start) / 1000;
    (seconds[fault] ??= []).push(took);
    console.error(`${took.toFixed(1)} s after ${fault}`);
  }
  drill.nodes.forEach((node) => keepSubscribed(drill, node));
  for (let round = 0; round < rounds; round++) {
    for (const signal of ['SIGKILL', 'SIGTERM'] as const) {
      const victim = await drill.busiest();
      await time(`${signal} to a node`, () => victim.stop(signal));
      drill.withdraw(victim);
      keepSubscribed(drill, await drill.addNode());
    }
    const server = nats[round % nats.length];
    await time('SIGKILL to one NATS server of three', async () => {
      await server.stop();
      // Robots go on for a while even if a lease is about to be lost, so a write must have worked too.
      await waitFor('a change is stored', () =>
        drill.nodes[0].request('PUT', `/v1/sessions/probe${round}`, PROBE).catch(() => false),
      );
      await drill.nodes[0].request('DELETE', `/v1/sessions/probe${round}`).catch(() => undefined);
    });
    await server.start();
    await waitFor('all nodes are back', () => drill.subscribersAway === 0);
    await sleep(5000);
  }
  const outcomes = await drill.finish().finally(() => drill.close());
  await Promise.all(nats.map((server) => server.stop()));

  for (const [fault, all] of Object.entries(seconds))
    console.log(`${fault}: ${all.map((s) => s.toFixed(1)).join(', ')} s`);
  const total = (field: keyof Outcome): number => outcomes.reduce((sum, each) => sum + each[field], 0);
  console.log(`${total('poses')} poses: ${total('missing')} missing, ${total('different')} different`);
  console.log(`In the history: ${total('doubledRows')} rows doubled, ${total('forgotten')} poses not kept`);
  return (
    outcomes.every((outcome) => lossesOf(outcome) === 0) && Math.max(...seconds['SIGKILL to a node']) <= TARGET_SECONDS
  );
}
