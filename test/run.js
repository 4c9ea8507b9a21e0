// Runs every test file in a process of its own, and prints TAP. tap's own runner would hook the module loader of each,
// and of every server that one starts, which costs seconds a file and serves only coverage and mocks.
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import path from 'node:path';
import t from 'tap';

const FILE_TIMEOUT_MS = 300_000;
/** The cores are taken, so helper threads only cost, and most files end before much compiling would pay. */
const V8_FLAGS = [
  '--single-threaded-gc',
  '--min-semi-space-size=32',
  '--no-turbo-loop-peeling',
  '--no-turbo-inline-array-builtins',
  '--max-inlined-bytecode-size-cumulative=200',
];
/** They take longest, and so start first. */
const SLOW = /browser|cluster|consistency|demo|experiments|field|restarts|sensors/;

const files = readdirSync('test', { recursive: true })
  .filter((file) => file.endsWith('.test.js'))
  .map((file) => path.join('test', file))
  .sort((a, b) => SLOW.test(b) - SLOW.test(a) || a.localeCompare(b));

t.setTimeout(0);
t.jobs = Math.min(availableParallelism(), 6);
// CI has every program that a test needs, so a skip there is a fault.
const env = { ...process.env, TAP_TIMEOUT: FILE_TIMEOUT_MS / 1000, ...(process.env.CI && { TAP_FAIL_SKIP: '1' }) };
const results = await Promise.all(
  files.map((file) => t.spawn(process.execPath, [...V8_FLAGS, file], { env, timeout: FILE_TIMEOUT_MS }, file)),
);
for (const file of files.filter((_, i) => !results[i]?.ok)) t.comment(`failed: ${file}`);
