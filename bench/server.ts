// A `mins serve` of the benchmark's own, on loopback.
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { WebSocket } from 'ws';
import type { ServerConfigInput } from '#src/protocol/server-config.js';

export interface Server {
  port: number;
  child: ChildProcess;
  /** Throws unless the answer is a success. */
  request(method: string, path: string, body?: unknown): Promise<string>;
  socket(path: string): Promise<WebSocket>;
  /** Scrapes, and returns a reader that sums a metric over its labels. */
  metrics(): Promise<(name: string) => number>;
  stop(signal?: NodeJS.Signals): Promise<void>;
}

export interface ServerOptions {
  nodeFlags?: string[];
  /** The default is an empty one. */
  dataDir?: string;
  config?: ServerConfigInput;
}

const scratch = mkdtempSync(join(tmpdir(), 'mins-bench-'));
const running = new Set<ChildProcess>();
process.once('exit', () => {
  for (const child of running) child.kill('SIGKILL');
  rmSync(scratch, { recursive: true, force: true });
});

/** It lasts as long as this process. */
export const emptyFolder = (): string => mkdtempSync(join(scratch, 'data-'));

/** Ends it with this process at the latest. Resolves when it has ended. */
export function adopt(child: ChildProcess): Promise<unknown[]> {
  running.add(child);
  return once(child, 'exit').finally(() => running.delete(child));
}

export async function startServer({
  nodeFlags = [],
  dataDir = emptyFolder(),
  config,
}: ServerOptions = {}): Promise<Server> {
  const cli = createRequire(import.meta.url).resolve('#src/cli/main.js');
  const configFile = join(emptyFolder(), 'server.json');
  writeFileSync(configFile, JSON.stringify({ logLevel: 'error', ...config, host: '127.0.0.1', port: 0, dataDir }));
  const child = spawn(process.execPath, [...nodeFlags, cli, 'serve', '--config', configFile], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const exited = adopt(child);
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
    port: Number(host.split(':')[1]),
    child,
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
    async stop(signal = 'SIGTERM') {
      child.kill(signal);
      await exited;
    },
  };
}
