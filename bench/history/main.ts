// What history costs: its bytes an hour, its CPU time for each sample, and the answers for a day of driving.
import { Membership, natsHistoryStore } from '#src/fleet/cluster/index.js';
import { Archive } from '#src/fleet/history/archive.js';
import { type Block, EVERYTHING } from '#src/fleet/history/block.js';
import { History } from '#src/fleet/history/history.js';
import { lmdbHistoryStore } from '#src/fleet/history/lmdb-history-store.js';
import { toleranceOf } from '#src/fleet/history/row.js';
import type { HistoryStore } from '#src/fleet/history/store.js';
import { TRACK_FILE_FORMATS } from '#src/protocol/history.js';
import { commandOf, exitOnSignals, runParts } from '../command.js';
import { cpuMilliseconds, round } from '../measure.js';
import { NatsServer, NO_NATS } from '../nats.js';
import { emptyFolder } from '../server.js';
import { type Drive, prepareDrive, repeated, rowsOf, runDrive, SESSION } from './drives.js';

const SECONDS = 600;
const DAY = 86_400;

const bytesOf = (blocks: Block[]): number => blocks.reduce((sum, { bytes }) => sum + bytes.length, 0);

const ROBOTS: Record<string, (duration: number) => Drive> = {
  'car, wheels and GNSS': (duration) => prepareDrive(['wheel', 'gnss'], { trajectory: 'car', duration }),
  'rover, wheels and GNSS': (duration) => prepareDrive(['wheel', 'gnss'], { trajectory: 'rover', duration }),
  'drone, GNSS': (duration) => prepareDrive(['gnss'], { trajectory: 'drone', duration }),
  parked: (duration) => prepareDrive(['wheel', 'gnss'], { trajectory: 'car', duration, rest: duration }),
};

function measureSize(): void {
  const table = Object.entries(ROBOTS).map(([robot, prepare]) => {
    const blocks = runDrive(prepare(SECONDS));
    const rows = rowsOf(blocks);
    return {
      robot,
      'kB an hour': round((bytesOf(blocks) * 3.6) / SECONDS, 0),
      'poses a second': round(rows.length / SECONDS, 2),
      'tolerance, m': toleranceOf(Math.max(...rows.map(({ level }) => level))).metres,
    };
  });
  console.table(table);
}

function measureCpu(): void {
  const drive = ROBOTS['rover, wheels and GNSS'](60);
  const samples = drive.packets.filter(({ sensor }) => sensor === 'imu').length;
  const jobs: Record<string, () => unknown> = {
    'the filter alone': () => runDrive(drive, () => undefined),
    'with history': () => runDrive(drive),
    'with every pose built': () => runDrive(drive, (estimator) => estimator.pose()),
  };
  // The jobs take turns, so that a slow stretch of the machine meets all alike.
  const passes = Array.from({ length: 12 }, () => Object.values(jobs).map((job) => cpuMilliseconds(job)));
  const least = (k: number): number => Math.min(...passes.map((times) => times[k]));
  console.table(
    Object.keys(jobs).map((job, k) => ({ job, 'µs of CPU a sample': round((1000 * least(k)) / samples, 2) })),
  );
}

async function measureQueries(name: string, store: HistoryStore, day: Block[]): Promise<void> {
  await store.write(SESSION, day);
  const archive = new Archive(store, {}, { failing: console.error, damaged: console.error });
  const history = new History(archive, () => Promise.resolve({ firstKey: 0, blocks: [] }));
  const queries: Record<string, () => Promise<number>> = {};
  for (const format of ['json', ...TRACK_FILE_FORMATS] as const) {
    queries[format] = async () => {
      let bytes = 0;
      for await (const chunk of await history.track(SESSION, EVERYTHING, { format })) bytes += (chunk as Buffer).length;
      return bytes;
    };
  }
  const noon = { ...EVERYTHING, from: DAY / 2, to: DAY / 2 };
  const all = {
    'json, the first': queries.json,
    ...queries,
    'one pose': async () => JSON.stringify(await history.pose(SESSION, noon)).length,
  };
  const table = [];
  for (const [query, ask] of Object.entries(all)) {
    const [began, cpu] = [performance.now(), process.cpuUsage()];
    const MB = round((await ask()) / 1e6, 1);
    const { user, system } = process.cpuUsage(cpu);
    table.push({
      store: name,
      query,
      MB,
      ms: round(performance.now() - began, 0),
      'ms of CPU': round((user + system) / 1000, 0),
    });
  }
  console.table(table);
  await history.close();
  await archive.close();
}

async function measureDay(): Promise<void> {
  const day = repeated(rowsOf(runDrive(ROBOTS['car, wheels and GNSS'](120))), DAY);
  console.log(`A day of the car is ${round(bytesOf(day) / 1e6, 1)} MB in ${day.length} blocks.`);
  await measureQueries('LMDB', lmdbHistoryStore(emptyFolder()), day);
  if (NO_NATS) return console.log(`JetStream ${NO_NATS}`);
  const nats = await new NatsServer().start();
  const membership = await Membership.prepare({ nats: nats.url });
  await membership.join();
  await measureQueries('JetStream', natsHistoryStore(membership, {}), day);
  await membership.leave();
  await nats.stop();
}

const PARTS = { size: measureSize, cpu: measureCpu, day: measureDay };

exitOnSignals();
await runParts(commandOf('bench:history', PARTS).parse(), PARTS);
