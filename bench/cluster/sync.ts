// What it costs to have NATS sync every write: the time of one checkpoint, and how many it takes in a second.
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { MinsClient } from '#src/client/index.js';
import { median } from '#src/math/statistics.js';
import { round } from '../measure.js';
import { NatsServer } from '../nats.js';
import { emptyFolder, startServer } from '../server.js';
import { Survivor } from '../survivor.js';

const SESSIONS = 16;
const SECONDS = 5;
/** Long enough for a filter to fill its window, which gives a checkpoint its usual size. */
const DRIVE_MS = 1000;

/** The milliseconds of each change. A change is answered once its checkpoint is stored. */
async function keepChanging(client: MinsClient, id: string): Promise<number[]> {
  const times: number[] = [];
  for (const end = performance.now() + 1000 * SECONDS; performance.now() < end;) {
    const began = performance.now();
    await client.patchConfig(id, { sensors: { wheel: { enabled: times.length % 2 === 0 } } });
    times.push(performance.now() - began);
  }
  return times;
}

async function measure(jetstream: string): Promise<Record<string, number>> {
  const file = path.join(emptyFolder(), 'nats.conf');
  writeFileSync(file, `jetstream { ${jetstream} }\n`);
  const nats = await new NatsServer(['-c', file]).start();
  const limits = { requestsPerSecond: 100_000 };
  const server = await startServer({ config: { nats: nats.url, logLevel: 'error', maxLoad: 10, limits } });
  const client = new MinsClient(`127.0.0.1:${server.port}`);
  const robots = Array.from({ length: SESSIONS }, (_, k) => new Survivor(`r${k}`, ['wheel', 'gnss'], 60));
  await Promise.all(
    robots.map(async (each) => {
      const robot = await client.connect(each.id, { rig: each.rig });
      await each.drive(robot, DRIVE_MS);
      await robot.close();
    }),
  );
  const alone = await keepChanging(client, robots[0].id);
  const together = await Promise.all(robots.map(({ id }) => keepChanging(client, id)));
  const read = await server.metrics();
  await server.stop();
  await nats.stop();
  return {
    'kB a checkpoint': round(read('mins_checkpoint_bytes_total') / read('mins_checkpoint_seconds_count') / 1000, 0),
    'ms a change': round(median(alone), 1),
    'checkpoints a second': round(together.flat().length / SECONDS, 0),
  };
}

/** It needs NATS 2.10 or later. */
export async function sync(): Promise<void> {
  console.table({ default: await measure(''), synced: await measure('sync_interval: always') });
}
