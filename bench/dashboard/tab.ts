// A tab that nothing watches. Playwright would be sent a copy of each of its messages, which costs more than the page does.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { WebSocket } from 'ws';
import { emptyFolder } from '../server.js';
import { findChromium, NO_CHROMIUM } from './chromium.js';

export interface Tab {
  /** A method of the DevTools protocol. One at a time. */
  send<Result>(method: string, params?: object): Promise<Result>;
  /** Runs `job` in the page. */
  run<Input, Output>(job: (input: Input) => Promise<Output>, input: Input): Promise<Output>;
  close(): Promise<void>;
}

const FLAGS = [
  'headless',
  'disable-gpu',
  'disable-quic',
  'no-first-run',
  'disable-background-networking',
  'disable-component-update',
  'disable-sync',
  'remote-debugging-port=0',
];

export async function openTab(url: string, width: number, height: number): Promise<Tab> {
  const file = findChromium();
  if (!file) throw new Error(NO_CHROMIUM);
  const flags = [...FLAGS, `user-data-dir=${emptyFolder()}`, ...(process.getuid?.() === 0 ? ['no-sandbox'] : [])];
  const child = spawn(file, [...flags.map((flag) => `--${flag}`), 'about:blank'], {
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const exited = once(child, 'exit');
  process.once('exit', () => child.kill());
  let host;
  for await (const line of createInterface(child.stderr)) if ((host = /ws:\/\/([^/]+)/.exec(line)?.[1])) break;
  if (!host) throw new Error('Chromium did not start');
  child.stderr.resume();

  const target = await fetch(`http://${host}/json/new`, { method: 'PUT' });
  const socket = new WebSocket(((await target.json()) as { webSocketDebuggerUrl: string }).webSocketDebuggerUrl);
  await once(socket, 'open');
  let id = 0;
  async function send<Result>(method: string, params?: object): Promise<Result> {
    socket.send(JSON.stringify({ id: ++id, method, params }));
    const [frame] = (await once(socket, 'message')) as [Buffer];
    const { result } = JSON.parse(String(frame)) as { result?: Result & { exceptionDetails?: object } };
    if (!result || result.exceptionDetails) throw new Error(`${method} failed: ${String(frame)}`);
    return result;
  }
  await send('Emulation.setDeviceMetricsOverride', { width, height, deviceScaleFactor: 1, mobile: false });
  await send('Page.navigate', { url });
  return {
    send,
    async run<Input, Output>(job: (input: Input) => Promise<Output>, input: Input) {
      const params = {
        expression: `(${String(job)})(${JSON.stringify(input)})`,
        awaitPromise: true,
        returnByValue: true,
      };
      return (await send<{ result: { value: Output } }>('Runtime.evaluate', params)).result.value;
    },
    async close() {
      socket.terminate();
      child.kill();
      await exited;
    },
  };
}
