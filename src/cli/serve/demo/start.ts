import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { RunningServer } from '../../../server/listen.js';
import type { DemoOrder, StartedRobot } from './thread.js';

/** For the robots to remove their sessions and their map. The next demo removes any that are left. */
const STOP_MS = 5000;

function guide(url: string, robots: StartedRobot[], hasTokens: boolean): string {
  const address = url.startsWith('https') ? " (with the certificate's host name for the address)" : '';
  const header = hasTokens ? ' -H "Authorization: Bearer $MINS_TOKEN"' : '';
  const width = Math.max(...robots.map(({ id }) => id.length)) + 2;
  const faulty = robots.find(({ name }) => name === 'tractor');
  return [
    `\nOpen the dashboard${address}: ${url}/`,
    '\nSimulated robots are streaming:',
    ...robots.map(({ id, description }) => `  ${id.padEnd(width)}${description}`),
    '\nOr watch them from a terminal:',
    `  curl${header} ${url}/v1/sessions${faulty ? `/${faulty.id}` : ''}`,
    `  curl -s${header} ${url}/metrics | grep mins_sensor_delay`,
    `  npx wscat${header} -c '${url.replace('http', 'ws')}/v1/stream?rate=1'`,
    '\nCtrl-C stops the server.',
  ].join('\n');
}

/** Runs simulated robots on a thread of their own, which leaves the event loop to the server. */
export async function startDemo({ url, keyring }: RunningServer): Promise<{ stop(): Promise<void> }> {
  const workerData: DemoOrder = { url, token: keyring.lend('demo') };
  const thread = new Worker(new URL('./thread.js', import.meta.url), { workerData });
  const ended = new Promise((resolve) => thread.once('exit', resolve));
  const [robots] = (await once(thread, 'message')) as [StartedRobot[]];
  thread.on('error', ({ message }) => console.error(`the demo has stopped: ${message}`));
  console.log(guide(url, robots, keyring.isRequired));
  return {
    async stop() {
      thread.postMessage('stop');
      const overdue = setTimeout(() => void thread.terminate(), STOP_MS);
      await ended;
      clearTimeout(overdue);
    },
  };
}
