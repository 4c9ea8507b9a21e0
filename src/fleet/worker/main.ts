// The entry point of a worker thread.
import { parentPort, workerData } from 'node:worker_threads';
import { type PackedCommands, unpackCommands } from '../messages/packed-commands.js';
import type { WorkerSettings } from '../messages/types.js';
import { Watchdog } from '../messages/watchdog.js';
import { transferablesOf } from './outbox.js';
import { HEALTH_TURNS, SessionHost } from './session-host.js';

const port = parentPort;
if (!port) throw new Error('This module runs only as a worker thread.');

const { settings, watchdog } = workerData as { settings: WorkerSettings; watchdog: SharedArrayBuffer };
if (settings.warmUp) await (await import('./warm-up.js')).warmUp();

const host = new SessionHost(settings, new Watchdog(watchdog), (report) => {
  const checkpoints = report[1]?.answers.flatMap(({ value }) => transferablesOf(value)) ?? [];
  port.postMessage(report, [report[0], ...checkpoints]);
});
port.on('message', (message: PackedCommands) => host.receive(unpackCommands(message)));
setInterval(() => host.tick(), 1000 / HEALTH_TURNS);
