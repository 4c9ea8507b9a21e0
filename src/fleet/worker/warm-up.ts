// V8 optimizes code only after it has run for a while, and discards that code on meeting an object of a new shape. A
// few made-up sessions get both done before any robot connects. Their data takes the same path as a robot's, because
// a decoder or a copy between threads gives objects other shapes than a literal does.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { parseRig } from '../../protocol/rig.js';
import { encode, type Encoding } from '../../protocol/wire.js';
import { startCollection } from '../common/collect.js';
import { packCommands, unpackCommands } from '../messages/packed-commands.js';
import { unpackReport } from '../messages/packed-report.js';
import type { Batch, WorkerCommand, WorkerReport, WorkerRequest } from '../messages/types.js';
import { Watchdog } from '../messages/watchdog.js';
import { SessionHost } from './session-host.js';
import { framesOf, rigOf, type WarmUpRobot } from './warm-up-robot.js';

/** The second round meets the code that the first has compiled with what only a session's start and end bring. */
const ROUNDS = 2;
const FRAMES_A_BATCH = 2;
const FRAMES_BETWEEN_REPORTS = 50;

/** A slow IMU brings more updates and health checks for each sample, and those need thousands of calls to be compiled. */
const ROBOTS: (WarmUpRobot & { encoding: Encoding })[] = [
  { hasGnss: true, imuRate: 200, frames: 300, encoding: 'msgpack' },
  { hasGnss: false, imuRate: 12, frames: 900, encoding: 'msgpack' },
  { hasGnss: true, imuRate: 20, frames: 300, encoding: 'json' },
];

function encodedFrames(robot: (typeof ROBOTS)[number]): Batch {
  const { encoding } = robot;
  const messages = [...framesOf(robot), { type: 'flush' }];
  return messages.map((message) => ({
    bytes: Buffer.from(encode(message, encoding)),
    encoding,
    sender: { id: 0, encoding },
  }));
}

function refuseFaults({ progress, news }: WorkerReport): void {
  const fault = news?.faults.at(0)?.stack;
  if (fault ?? progress.some(({ badPackets }) => badPackets > 0))
    throw new Error(`The warm-up failed: ${fault ?? 'a packet was refused'}`);
}

const asCommand = (request: WorkerRequest): WorkerCommand => ({ type: 'request', requestId: 0, request });

/** V8 forgets a shape with its last object, and discards the code that was compiled for it. So the last sessions stay. */
const kept: SessionHost[] = [];

export async function warmUp(): Promise<void> {
  const reports: WorkerReport[] = [];
  const host = new SessionHost({}, new Watchdog(), (report) => reports.push(unpackReport(report)));
  async function run(commands: WorkerCommand[]): Promise<void> {
    host.receive(unpackCommands(structuredClone(packCommands(commands))));
    while (host.isBusy) await nextTurn();
    reports.splice(0).forEach(refuseFaults);
  }

  const frames = ROBOTS.map(encodedFrames);
  await run([
    { type: 'subscribe', subscriber: 0, query: { topics: ['pose', 'health', 'events'], rate: 10 } },
    { type: 'subscribe', subscriber: 1, query: { rate: 50, encoding: 'msgpack' } },
  ]);
  for (let round = 0; round < ROUNDS; round++) {
    const forEach = (command: (key: number) => WorkerCommand): Promise<void> => run([...ROBOTS.keys()].map(command));
    await forEach((key) =>
      asCommand({
        type: 'open',
        key,
        id: 'warm-up',
        init: { rig: parseRig(rigOf(ROBOTS[key])), history: { firstKey: 0 } },
      }),
    );
    for (let first = 0; frames.some(({ length }) => first < length); first += FRAMES_A_BATCH) {
      const batches = frames.map((all, key) => ({ key, batch: all.slice(first, first + FRAMES_A_BATCH) }));
      await run(batches.filter(({ batch }) => batch.length > 0).map((each) => ({ type: 'batch', ...each })));
      if (first % FRAMES_BETWEEN_REPORTS === 0) host.tick();
    }
    await forEach((key) => asCommand({ type: 'call', key, method: 'checkpoint', argument: undefined }));
    if (round < ROUNDS - 1) await forEach((key) => ({ type: 'remove', key }));
  }
  kept.push(host);
  // Otherwise the first robots would meet the collection of what the warm-up has left.
  startCollection();
}
