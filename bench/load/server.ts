// A `mins serve` of the benchmark's own, on loopback.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { createInterface } from 'node:readline';
import { WebSocket } from 'ws';

export interface Server {
  /** Throws unless the answer is a success. */
  request(method: string, path: string, body?: unknown): Promise<string>;
  socket(path: string): Promise<WebSocket>;
  /** Scrapes, and returns a reader that sums a metric over its labels. */
  metrics(): Promise<(name: string) => number>;
  stop(): Promise<void>;
}

export async function startServer(nodeFlags: string[]): Promise<Server> {
  const cli = createRequire(import.meta.url).resolve('#src/cli/main.js');
  const args = [...nodeFlags, cli, 'serve', '--host', '127.0.0.1', '--port', '0'];
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  const exited = once(child, 'exit');
  process.once('exit', () => child.kill('SIGKILL'));
  const [greeting] = (await Promise.race([once(createInterface(child.stdout), 'line'), exited])) as unknown[];
  const host = /127\.0\.0\.1:\d+/.exec(String(greeting))?.[0];
  if (!host) throw new Error('`mins serve` did not start');

  const request: Server['request'] = async (method, path, body) => {
    const response = await fetch(`http://${host}${path}`, { method, body: JSON.stringify(body) });
    const text = await response.text();
    if (!response.ok) throw new Error(`${method} ${path} answered ${response.status}: ${text}`);
    return text;
  };
  return {
    request,
    async socket(path) {
      const socket = new WebSocket(`ws://${host}${path}`, { skipUTF8Validation: true });
      await once(socket, 'open');
      return socket;
    },
    async metrics() {
      const text = await request('GET', '/metrics');
      return (name) =>
        [...text.matchAll(new RegExp(`^${name}(?:{.*})? (.+)$`, 'gm'))].reduce((sum, [, value]) => sum + +value, 0);
    },
    async stop() {
      child.kill('SIGTERM');
      await exited;
    },
  };
}
