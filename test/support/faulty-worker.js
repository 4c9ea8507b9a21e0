// The real worker, with an estimator that misbehaves when a packet tells it to.
import fs from 'node:fs';
import { Estimator } from '#src/estimator/index.js';

const nap = (milliseconds) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
const { push } = Estimator.prototype;

// A packet's `overrun` moves this thread's clock on, so that work can count as long without being waited for.
const now = performance.now.bind(performance);
let overruns = 0;
performance.now = () => now() + overruns;

Estimator.prototype.push = function (packet) {
  if (packet?.nap) nap(packet.nap);
  overruns += packet?.overrun ?? 0;
  for (let naps = 0; packet?.untilFile && !fs.existsSync(packet.untilFile) && naps < 3000; naps++) nap(10);
  if (packet?.fault === 'throw') throw new RangeError('a bug');
  if (packet?.fault === 'exit') process.exit(1);
  push.call(this, packet);
};

await import('#src/fleet/worker/main.js');
