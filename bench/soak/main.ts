// Runs a server under churn, and fails if its memory or its count of metric series grows.
import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Random } from '#src/math/random.js';
import { average } from '#src/math/statistics.js';
import { commandOf, exitOnSignals, parsePositive } from '../command.js';
import { ALL_SENSORS, LIGHT } from '../load/scenarios.js';
import { startServer } from '../server.js';
import { type Churn, robots, subscribers } from './churn.js';

const AT_ONCE = { light: 8, subscribers: 4 };
const SECONDS_BETWEEN_SAMPLES = 5;
const PERIODS = 6;
/** Of the last period over the second. In the first, caches and compiled code still grow. */
const MOST_GROWTH = 1.1;

const { minutes } = commandOf('bench:soak')
  .option('--minutes <n>', 'how long', parsePositive, 30)
  .parse()
  .opts<{ minutes: number }>();
exitOnSignals();
const server = await startServer({ config: { idleSeconds: 10, maxLoad: 100, logLevel: 'error' } });
const controller = new AbortController();
setMaxListeners(0, controller.signal);
const churn: Churn = {
  server,
  random: new Random(1),
  signal: controller.signal,
  abandoned: [],
  counts: { robots: 0, subscribers: 0 },
};

async function sample(): Promise<Record<string, number>> {
  const series = (await server.request('GET', '/metrics')).split('\n').filter((line) => /^\w/.test(line)).length;
  const read = await server.metrics();
  return {
    'resident MB': read('process_resident_memory_bytes') / 1e6,
    'main heap MB': read('nodejs_heap_size_used_bytes') / 1e6,
    'main buffers MB': read('nodejs_external_memory_bytes') / 1e6,
    'open files': read('process_open_fds'),
    series,
    'sessions in memory': read('mins_sessions') - read('mins_sessions_idle'),
    faults:
      read('mins_worker_deaths_total') + read('mins_estimator_failures_total') + read('mins_storage_failures_total'),
  };
}

const load = Promise.all([
  robots(churn, ALL_SENSORS),
  ...Array.from({ length: AT_ONCE.light }, () => robots(churn, LIGHT)),
  ...Array.from({ length: AT_ONCE.subscribers }, () => subscribers(churn)),
]);
const periods: Record<string, number>[] = [];
for (const start = performance.now(); periods.length < PERIODS;) {
  const samples: Record<string, number>[] = [];
  do {
    await sleep(1000 * SECONDS_BETWEEN_SAMPLES);
    samples.push(await sample());
  } while (performance.now() - start < (60_000 * minutes * (periods.length + 1)) / PERIODS);
  periods.push(
    Object.fromEntries(
      Object.keys(samples[0]).map((key) => [key, Number(average(samples.map((each) => each[key])).toFixed(1))]),
    ),
  );
  console.log(`period ${periods.length} of ${PERIODS}, on average:`, JSON.stringify(periods.at(-1)));
}
controller.abort();
await load;
await server.stop();

const [early, late] = [periods[1], periods[PERIODS - 1]];
const growths = ['resident MB', 'series'].map((key) => [key, late[key] / early[key]] as const);
console.log(`${churn.counts.robots} robots and ${churn.counts.subscribers} subscribers came and went.`);
for (const [key, growth] of growths) console.log(`${key}: ${growth.toFixed(2)} times that of the second period`);
process.exitCode = Number(late.faults > 0 || growths.some(([, growth]) => !(growth <= MOST_GROWTH)));
