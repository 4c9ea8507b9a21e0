// A nats-server of our own, on loopback.
import { type ChildProcess, spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { adopt, emptyFolder } from './server.js';

/** Debian puts it where only root's PATH looks. */
export const NATS_SERVER = [...(process.env.PATH ?? '').split(path.delimiter), '/usr/sbin']
  .map((folder) => path.join(folder, 'nats-server'))
  .find((file) => existsSync(file));

export const NO_NATS = NATS_SERVER === undefined && 'needs nats-server (on Debian: apt install nats-server)';

export class NatsServer {
  port = -1;
  child: ChildProcess | undefined;
  readonly folder = emptyFolder();
  readonly #flags: string[];
  #exited: Promise<unknown> | undefined;

  constructor(flags: string[] = []) {
    this.#flags = flags;
  }

  get url(): string {
    return `nats://127.0.0.1:${this.port}`;
  }

  /** After a stop, with the same port and data. */
  async start(): Promise<this> {
    if (!NATS_SERVER) throw new Error(`this ${NO_NATS}`);
    const flags = ['-a', '127.0.0.1', '-p', String(this.port), '-js', '-sd', this.folder, ...this.#flags];
    const child = (this.child = spawn(NATS_SERVER, flags, { stdio: ['ignore', 'ignore', 'pipe'] }));
    this.#exited = adopt(child);
    const log: string[] = [];
    await new Promise<void>((resolve, reject) => {
      void this.#exited?.then(() => reject(new Error(`nats-server did not start:\n${log.join('\n')}`)));
      createInterface(child.stderr).on('line', (line) => {
        log.push(line);
        this.port = Number(/client connections on .*:(\d+)/.exec(line)?.[1] ?? this.port);
        if (line.includes('Server is ready')) resolve();
      });
    });
    return this;
  }

  async stop(signal: NodeJS.Signals = 'SIGKILL'): Promise<void> {
    this.child?.kill(signal);
    await this.#exited;
  }
}
