// What a robot costs its owner, another node and NATS, by the way that its packets and poses take. Linux only.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from '@nats-io/transport-node';
import { record } from '../load/recording.js';
import { play, Robot } from '../load/robot.js';
import { ALL_SENSORS, LIGHT, type Scenario } from '../load/scenarios.js';
import { NatsServer } from '../nats.js';
import { startServer } from '../server.js';

interface Case extends Pick<Scenario, 'robots' | 'robot'> {
  /** The query of a subscriber on the other node. */
  followed?: string;
  isRelayed?: boolean;
}

const CASES: Record<string, Case> = {
  light: { robots: 50, robot: LIGHT },
  'light, followed at 10 Hz': { robots: 50, robot: LIGHT, followed: 'rate=10&encoding=msgpack' },
  'light, relayed': { robots: 50, robot: LIGHT, isRelayed: true },
  'all sensors': { robots: 3, robot: ALL_SENSORS },
  'all sensors, relayed': { robots: 3, robot: ALL_SENSORS, isRelayed: true },
};
const SECONDS = { warmUp: 8, timed: 15 };
const TICKS_A_SECOND = 100;

export function cpuSeconds(pid?: number): number {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, 'utf8').split(' ').slice(13, 15).map(Number);
  return (user + system) / TICKS_A_SECOND;
}

async function measure({ robots: count, robot, followed, isRelayed }: Case): Promise<Record<string, number>> {
  const nats = await new NatsServer().start();
  const config = { nats: nats.url, maxLoad: 10 };
  const [owner, other] = await Promise.all([startServer({ config }), startServer({ config })]);
  const duration = SECONDS.warmUp + SECONDS.timed;
  const recording = record({ robot, period: 0.02 }, duration + 2);
  const robots = [];
  for (let n = 0; n < count; n++) {
    await owner.request('PUT', `/v1/sessions/r${n}`, recording.rig);
    if (isRelayed) await owner.socket(`/v1/sessions/r${n}/ingest`);
    robots.push(await Robot.connect(isRelayed ? other : owner, `r${n}`, recording));
  }
  if (followed) await other.socket(`/v1/stream?${followed}`);
  const spy = await connect({ servers: nats.url });
  const read = async (): Promise<Record<string, number>> => ({
    'owner ms': 1000 * cpuSeconds(owner.child.pid),
    'other node ms': 1000 * cpuSeconds(other.child.pid),
    'NATS ms': 1000 * cpuSeconds(nats.child?.pid),
    'checkpoints kB': (await owner.metrics())('mins_checkpoint_bytes_total') / 1000,
    'between nodes kB': linkBytes / 1000,
  });
  let linkBytes = 0;
  spy.subscribe('mins.link1.>', { callback: (_, { data }) => void (linkBytes += data.length) });

  const playing = play(robots, duration);
  await sleep(1000 * SECONDS.warmUp);
  const before = await read();
  await playing;
  const after = await read();
  for (const each of robots) each.close();
  await Promise.all([spy.close(), owner.stop(), other.stop()]);
  await nats.stop();
  const perRobotSecond = (key: string): number => (after[key] - before[key]) / count / SECONDS.timed;
  return Object.fromEntries(Object.keys(after).map((key) => [key, Number(perRobotSecond(key).toPrecision(2))]));
}

export async function costs(): Promise<void> {
  const rows: Record<string, Record<string, number>> = {};
  for (const [name, each] of Object.entries(CASES)) rows[name] = await measure(each);
  console.log('For one robot and one second:');
  console.table(rows);
}
