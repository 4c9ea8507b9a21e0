// The entry of a worker thread.
import { parentPort, workerData } from 'node:worker_threads';
import type { WorkerSettings } from '../commands.js';
import { type Mail, unpackMail } from '../mail.js';
import { Pulse } from '../pulse.js';
import { Host } from './host.js';
import { movableIn } from './outbox.js';

const HEALTH_INTERVAL_MS = 1000;

const port = parentPort;
if (!port) throw new Error('This module runs only as a worker thread.');

const { settings, pulse } = workerData as { settings: WorkerSettings; pulse: SharedArrayBuffer };
if (settings.warmUp) await (await import('./warm-up.js')).warmUp();

const host = new Host(settings, new Pulse(pulse), (report) =>
  port.postMessage(report, [report.messages.buffer, ...report.answers.flatMap(({ value }) => movableIn(value))]),
);
port.on('message', (mail: Mail) => host.receive(unpackMail(mail)));
setInterval(() => host.publishHealth(), HEALTH_INTERVAL_MS);
