import type { SessionState } from '../protocol/rest.js';
import type { Rig } from '../protocol/rig.js';
import type { ServiceError } from '../protocol/service-error.js';
import type { Encoding } from '../protocol/wire.js';
import type { Progress, SessionCalls } from './commands.js';
import { Intake } from './intake.js';
import { expectedLoad, LoadMeter } from './load.js';
import type { FleetObserver, RobotPeer } from './peers.js';
import type { Tenant } from './placement.js';
import type { WorkerLink } from './worker-link.js';

export interface SessionOptions {
  id: string;
  key: number;
  rig: Rig;
  worker: WorkerLink;
  observer: FleetObserver;
}

/** One socket's way into a session. */
export interface Inlet {
  push(frame: Buffer, encoding: Encoding): void;
  /** Frames that were pushed are still processed. */
  detach(): void;
}

/** A session as the event loop sees it: its sockets, and the way to its estimator. */
export class Session implements Tenant {
  readonly id: string;
  readonly key: number;
  readonly worker: WorkerLink;
  /** The rig that was last PUT, without the changes made since. */
  givenRig: Rig;
  readonly #observer: FleetObserver;
  readonly #intake = new Intake();
  readonly #robots = new Map<number, RobotPeer>();
  readonly #held = new Set<RobotPeer>();
  #meter: LoadMeter | undefined;
  #nextSender = 0;
  #badPackets = 0;
  #batchIsDue = false;
  #endedBy: ServiceError | undefined;

  constructor({ id, key, rig, worker, observer }: SessionOptions) {
    this.id = id;
    this.key = key;
    this.givenRig = rig;
    this.worker = worker;
    this.#observer = observer;
  }

  get load(): number {
    return this.#meter?.read(performance.now() / 1000) ?? expectedLoad(this.givenRig);
  }

  get connected(): boolean {
    return this.#meter !== undefined;
  }

  async call<Method extends keyof SessionCalls>(
    method: Method,
    ...[argument]: Parameters<SessionCalls[Method]>
  ): Promise<ReturnType<SessionCalls[Method]>> {
    if (this.#endedBy) throw this.#endedBy;
    const answer = await this.worker.request({ type: 'call', key: this.key, method, argument });
    return answer as ReturnType<SessionCalls[Method]>;
  }

  async state(): Promise<SessionState> {
    return { id: this.id, ...(await this.call('state')), sockets: this.#robots.size, badPackets: this.#badPackets };
  }

  attach(robot: RobotPeer): Inlet {
    this.#meter ??= new LoadMeter(this.load, performance.now() / 1000);
    const sender = { id: this.#nextSender++, encoding: robot.encoding };
    this.#robots.set(sender.id, robot);
    return {
      push: (bytes, encoding) => {
        if (this.#endedBy) return;
        this.#intake.add({ bytes, encoding, sender, arrival: performance.now() });
        if (this.#intake.full) {
          this.#held.add(robot);
          robot.hold(true);
        }
        this.#sendBatch();
      },
      detach: () => void this.#robots.delete(sender.id),
    };
  }

  reply(sender: number, message: Uint8Array): void {
    this.#robots.get(sender)?.reply(message);
  }

  advance({ seconds, badPackets, busy, robotTime }: Progress): void {
    const now = performance.now();
    this.#meter?.record(busy, robotTime, now / 1000);
    for (const processing of seconds) {
      this.#observer.frameProcessed(this.id, (now - this.#intake.finishFrame()) / 1000, processing);
    }
    this.#badPackets += badPackets;
    this.#sendBatch();
  }

  end(reason: ServiceError): void {
    this.#endedBy = reason;
    this.worker.send({ type: 'remove', key: this.key });
    for (const robot of this.#robots.values()) robot.close(reason);
  }

  #sendBatch(): void {
    if (this.#batchIsDue || !this.#intake.hasBatchToSend) return;
    this.#batchIsDue = true;
    this.worker.send(() => {
      this.#batchIsDue = false;
      const batch = this.#intake.takeBatch();
      for (const robot of this.#held) robot.hold(false);
      this.#held.clear();
      return { type: 'batch', key: this.key, batch };
    });
  }
}
