// One scenario against a fresh server, and then against a bare relay.
import { availableParallelism } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { record, type Recording, sampleAt } from './recording.js';
import { runRelay } from './relay.js';
import { play, Robot, STAGGER_SECONDS } from './robot.js';
import type { Scenario } from './scenarios.js';
import type { Server } from '../server.js';
import { Subscriber } from './subscriber.js';

export interface Timing {
  /** Seconds that are played and not timed. */
  warmUp: number;
  seconds: number;
}

/** A pose that has not come this long after the end counts as infinitely late. */
const DRAIN_MS = 1000;

const quantile = (sorted: Float64Array, share: number): number => sorted[Math.floor(share * (sorted.length - 1))];

/** Resident bytes with no sessions, and with the workers running that the robots will use. */
async function emptyMemory(server: Server, robots: number): Promise<number> {
  const paths = Array.from({ length: Math.min(robots, availableParallelism()) }, (_, n) => `/v1/sessions/spare${n}`);
  for (const path of paths) await server.request('PUT', path, { sensors: { imu: { type: 'imu' } } });
  for (const path of paths) await server.request('DELETE', path);
  return (await server.metrics())('process_resident_memory_bytes');
}

async function connect(server: Server, scenario: Scenario, recording: Recording): Promise<[Robot[], Subscriber[]]> {
  const robots = new Map<string, Robot>();
  for (let n = 0; n < scenario.robots; n++) robots.set(`r${n}`, await Robot.connect(server, `r${n}`, recording));
  const subscribers: Subscriber[] = [];
  for (let n = 0; n < scenario.subscribers; n++) {
    // The last of each encoding are timed: they are served last.
    const timed = n >= scenario.subscribers - 2;
    subscribers.push(await Subscriber.connect(server, n % 2 ? 'json' : 'msgpack', timed ? robots : undefined));
  }
  return [[...robots.values()], subscribers];
}

function latencyFigures(subscribers: Subscriber[], { warmUp, seconds }: Timing): Record<string, number> {
  const series = subscribers.flatMap(({ latencies }) => [...latencies.values()]);
  const end = warmUp + seconds;
  const timed = Float64Array.from(series.flatMap((all) => [...all.subarray(sampleAt(warmUp), sampleAt(end))])).sort();
  const lags = series.map((all) => quantile(all.slice(sampleAt(end - 1), sampleAt(end)).sort(), 0.5));
  return {
    'median ms': quantile(timed, 0.5),
    'p99 ms': quantile(timed, 0.99),
    'worst ms': quantile(timed, 1),
    // The median in the last second, of the robot that is latest.
    'lag ms': Math.max(...lags),
    'poses timed': timed.length,
    'poses missing': timed.filter((latency) => !Number.isFinite(latency)).length,
  };
}

export async function run(server: Server, scenario: Scenario, timing: Timing): Promise<Record<string, number>> {
  const duration = timing.warmUp + timing.seconds + STAGGER_SECONDS + 0.1;
  const recording = record(scenario, duration);
  const empty = await emptyMemory(server, scenario.robots);
  const [robots, subscribers] = await connect(server, scenario, recording);
  const stalled = await Promise.all(Array.from({ length: scenario.stalled ?? 0 }, () => server.socket('/v1/stream')));
  for (const socket of stalled) socket.pause();

  const playing = play(robots, duration);
  // A scrape holds up the event loop, so this one comes before the timed part.
  await sleep(1000 * Math.max(timing.warmUp - 1, 0));
  const before = await server.metrics();
  const [start, ownStart] = [performance.now(), process.cpuUsage()];
  await playing;
  const elapsed = (performance.now() - start) / 1000;
  const own = process.cpuUsage(ownStart);
  const atEnd = await server.metrics();
  await sleep(DRAIN_MS);
  const latencies = latencyFigures(subscribers, timing);
  const after = await server.metrics();
  for (const peer of [...robots, ...subscribers]) peer.close();
  for (const socket of stalled) socket.terminate();

  // Its last checkpoints would disturb the relay.
  await server.stop();
  const relay = await runRelay(scenario, recording, timing.warmUp, duration);

  const rate = (name: string): number => (atEnd(name) - before(name)) / elapsed;
  const memory = atEnd('process_resident_memory_bytes');
  const poses = Math.min(...subscribers.map(({ received }) => received));
  return {
    ...latencies,
    'server MB': memory / 1e6,
    'MB a robot': (memory - empty) / 1e6 / robots.length,
    'server cores': rate('process_cpu_seconds_total'),
    'relay cores': relay.cores,
    'times the relay': rate('process_cpu_seconds_total') / relay.cores,
    'relay median ms': quantile(relay.latencies, 0.5),
    'relay p99 ms': quantile(relay.latencies, 0.99),
    'relay worst ms': quantile(relay.latencies, 1),
    'workers busy': rate('mins_worker_busy_seconds_total'),
    'workers load': atEnd('mins_worker_load'),
    'generator cores': (own.user + own.system) / 1e6 / elapsed,
    'encodings a pose': after('mins_messages_encoded_total') / poses,
    'copies a pose': after('mins_messages_delivered_total') / poses,
    'packets dropped %': (100 * after('mins_sensor_dropped_total')) / after('mins_sensor_received_total'),
  };
}
