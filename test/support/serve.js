// `mins serve` as a process of its own.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { MAIN } from './cli.js';
import { ANY_LOAD, dataFolder, eventually } from './server.js';

export const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** A server's standard error, less the audit lines that it writes at its default level. */
export const withoutAudit = (stderr) => stderr.replace(/^.*"audit":true.*\n/gm, '');

/** @param wrapper a command that runs its further arguments */
export function serve(t, flags = [], wrapper = []) {
  const own = [
    MAIN,
    'serve',
    '--no-warm-up',
    '--max-load',
    String(ANY_LOAD),
    '--port',
    '0',
    '--data-dir',
    dataFolder(),
    ...flags,
  ];
  const [command, ...args] = [...wrapper, process.execPath, ...own];
  const child = spawn(command, args);
  t.teardown(() => child.kill('SIGKILL'));
  const output = { stdout: '', stderr: '' };
  for (const name of Object.keys(output)) child[name].on('data', (text) => (output[name] += text));
  return {
    child,
    output,
    ended: once(child, 'close').then(([code]) => ({ code, ...output })),
    url: () => eventually(() => /https?:\S+/.exec(output.stdout)?.[0]),
  };
}
