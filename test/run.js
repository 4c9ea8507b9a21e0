// Runs every test file, or those whose paths hold one of the arguments, each in a process of its own, and prints TAP.
// Neither tap's runner nor `t.spawn` starts them: both hook the module loader and count every block that runs, in the
// test and in each process that it starts. That costs seconds a file, and serves only coverage and mocks.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import os from 'node:os';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import t from 'tap';

const FILE_TIMEOUT_S = 300;
/** For a file to report its own timeout, before it is killed. */
const GRACE_S = 5;
const JOBS = Math.min(os.availableParallelism(), 6);
/** The cores are taken, so helper threads only cost, and most files end before much compiling would pay. */
const V8_FLAGS = [
  '--single-threaded-gc',
  '--min-semi-space-size=32',
  '--no-turbo-loop-peeling',
  '--no-turbo-inline-array-builtins',
  '--max-inlined-bytecode-size-cumulative=200',
];
/** These only compute, and no clock matters to them. They run at a lower priority, and fill what the others leave idle. */
const COMPUTING =
  /^test\/(config|estimator|evaluation|field|golden|layers|mapping|math|offline|protocol|recordings|scans|simulator|tuning|vision|cli\/(eval|offline))\b/;
/** They take longest, and so start first, in this order. */
const SLOW = [
  'consistency',
  'experiments',
  'cluster',
  'restarts',
  'abuse',
  'sensors',
  'tune',
  'field',
  'demo',
  'browser',
];

// CI has every program that a test needs, so a skip there is a fault.
const env = { ...process.env, TAP: '1', TAP_TIMEOUT: FILE_TIMEOUT_S, ...(process.env.CI && { TAP_FAIL_SKIP: '1' }) };
const failed = [];

async function run(file) {
  const start = performance.now();
  const child = spawn(process.execPath, [...V8_FLAGS, file], {
    env,
    stdio: ['ignore', 'pipe', 'inherit'],
    timeout: (FILE_TIMEOUT_S + GRACE_S) * 1000,
    killSignal: 'SIGKILL',
  });
  if (COMPUTING.test(file)) os.setPriority(child.pid, Math.min(os.getPriority() + 4, 19));
  const [output, [code, signal]] = await Promise.all([text(child.stdout), once(child, 'close')]);
  const name = `${file} (${((performance.now() - start) / 1000).toFixed(1)} s)`;
  const results = await t.stdin(name, { tapStream: Readable.from([output]) });
  if (code !== 0) t.fail(`${file} ended with ${signal ?? `exit code ${code}`}`, { diagnostic: false });
  else if (!results?.count) t.fail(`${file} has no test`, { diagnostic: false });
  if (code !== 0 || !results?.ok || !results.count) failed.push(file);
}

async function drain(queue) {
  while (queue.length > 0) await run(queue.shift());
}

const words = process.argv.slice(2);
const rankOf = (file) => [...SLOW, ''].findIndex((word) => file.includes(word));
const files = readdirSync('test', { recursive: true })
  .map((file) => `test/${file.replaceAll('\\', '/')}`)
  .filter((file) => file.endsWith('.test.js') && (words.length === 0 || words.some((word) => file.includes(word))))
  .sort((a, b) => rankOf(a) - rankOf(b) || a.localeCompare(b));
const computing = files.filter((file) => COMPUTING.test(file));
const waiting = files.filter((file) => !COMPUTING.test(file));

t.setTimeout(0);
if (files.length === 0) t.fail('there is no such test file', { diagnostic: false });
// At most JOBS files that mind the clock run at once: one from the start, and others as the computing runs out.
const workers = Array.from({ length: JOBS }, (_, k) => drain(computing).then(() => k > 0 && drain(waiting)));
await Promise.all([drain(waiting), ...workers]);
for (const file of failed) t.comment(`failed: ${file}`);
t.end();
