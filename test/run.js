// Runs every test file, or those whose paths hold one of the arguments, and prints TAP. --folder names another folder
// of test files, such as bench/scenarios.
// Neither tap's runner nor `t.spawn` starts the files: both hook the module loader and count every block that runs, in
// the test and in each process that it starts. That costs seconds a file, and serves only coverage and mocks.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import os from 'node:os';
import { Readable } from 'node:stream';
import { parseArgs } from 'node:util';
import t from 'tap';

const { values: flags, positionals: words } = parseArgs({
  options: { folder: { type: 'string', default: 'test' } },
  allowPositionals: true,
});

const ROOT = flags.folder;
const FILE_TIMEOUT_S = ROOT === 'test' ? 300 : 900;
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
/**
 * Files that only compute, so that no clock matters to them. Those that match a pattern first share a process, at a lower
 * priority, and fill what the other files leave idle. The longest group comes first.
 */
const COMPUTING = [
  /^estimator\/sensors\//,
  /^field\//,
  /^(estimator|golden|config)\//,
  /^(mapping|maps|scans)\//,
  /^(tuning|offline|recordings|evaluation)\//,
  /^(simulator|vision|protocol|math|layers)\b/,
];
/** It looks at how V8 stores shared arrays, which the files before it could change. */
const ALONE = /^math\/unboxed/;
/** Of the other files, these take longest, and so start first, in this order. */
const SLOW = ['cluster', 'tutorials', 'dashboard', 'restarts', 'load', 'demo', 'history'];

// CI has every program that a test needs, so a skip there is a fault.
const env = { ...process.env, TAP: '1', TAP_TIMEOUT: FILE_TIMEOUT_S, ...(process.env.CI && { TAP_FAIL_SKIP: '1' }) };
const failed = [];

/** Runs the files in one process. */
async function run(files, niceness) {
  const start = performance.now();
  const args = files.length > 1 ? ['test/run-together.js', ...files] : files;
  const child = spawn(process.execPath, [...V8_FLAGS, ...args], { env, stdio: ['ignore', 'pipe', 'inherit'] });
  if (niceness > 0) os.setPriority(child.pid, Math.min(os.getPriority() + niceness, 19));
  const watchdog = setTimeout(() => child.kill('SIGKILL'), (FILE_TIMEOUT_S + GRACE_S) * 1000);
  let output = '';
  child.stdout.setEncoding('utf8').on('data', (text) => {
    output += text;
    watchdog.refresh();
  });
  const [code, signal] = await once(child, 'close');
  clearTimeout(watchdog);

  const title = files.length > 1 ? `${files[0]} and ${files.length - 1} more` : files[0];
  const seconds = ((performance.now() - start) / 1000).toFixed(1);
  const results = await t.stdin(`${title} (${seconds} s)`, { tapStream: Readable.from([output]) });
  if (code !== 0) t.fail(`${title} ended with ${signal ?? `exit code ${code}`}`, { diagnostic: false });
  else if (!results?.count) t.fail(`${title} has no test`, { diagnostic: false });
  if (code === 0 && results?.ok && results.count) return;
  const named = files.filter((file) => results?.failures.some(({ name }) => name?.startsWith(file)));
  failed.push(...(named.length > 0 ? named : [title]));
}

/** Runs each list of files, JOBS of them at once. */
async function drain(queue, niceness = 0) {
  const work = async () => {
    while (queue.length > 0) await run(queue.shift(), niceness);
  };
  await Promise.all(Array.from({ length: JOBS }, work));
}

const rankOf = (file) => [...SLOW, ''].findIndex((word) => file.includes(word));
const files = readdirSync(ROOT, { recursive: true })
  .map((file) => `${ROOT}/${file.replaceAll('\\', '/')}`)
  .filter((file) => file.endsWith('.test.js') && (words.length === 0 || words.some((word) => file.includes(word))))
  .sort();

function groupOf(file) {
  const name = file.slice(ROOT.length + 1);
  return ALONE.test(name) ? undefined : COMPUTING.find((pattern) => pattern.test(name));
}
const computing = COMPUTING.map((group) => files.filter((file) => groupOf(file) === group));
const waiting = files.filter((file) => !groupOf(file)).sort((a, b) => rankOf(a) - rankOf(b));

t.setTimeout(0);
if (files.length === 0) t.fail('there is no such test file', { diagnostic: false });
await Promise.all([
  drain(waiting.map((file) => [file])),
  drain(
    computing.filter((group) => group.length > 0),
    4,
  ),
]);
for (const file of failed) t.comment(`failed: ${file}`);
t.end();
