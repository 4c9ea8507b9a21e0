import type { SessionState } from '../protocol/rest.js';
import type { Rig } from '../protocol/rig.js';
import { ServiceError } from '../protocol/service-error.js';
import { encode } from '../protocol/wire.js';
import { Checkpointer } from './checkpointer.js';
import type { Progress, SessionCalls, StreamPlace } from './commands.js';
import { Intake } from './intake.js';
import { expectedLoad, LoadMeter } from './load.js';
import type { FleetObserver, RobotPeer } from './peers.js';
import type { Tenant } from './placement.js';
import type { Errand } from './pulse.js';
import { RecorderLink } from './recording/recorder-link.js';
import { Moved } from './refusal.js';
import { Robots } from './robots.js';
import type { Inlet } from './service.js';
import type { Archive } from './storage/archive.js';
import type { WorkerLink } from './worker-link.js';

export interface SessionOptions {
  id: string;
  key: number;
  rig: Rig;
  badPackets: number;
  worker: WorkerLink;
  observer: FleetObserver;
  archive: Archive;
  checkpointSeconds: number;
  /** The store has refused a checkpoint, since the session is another server's. */
  onMoved: () => void;
}

type Call<Method extends keyof SessionCalls> = Promise<ReturnType<SessionCalls[Method]>>;

/** Goes ahead of a named stream's frames, and behind those of the socket that it replaces. */
const RESUME = encode({ type: 'resume' }, 'json');

/** From letting a socket in to its upgrade, which may happen on another node. */
const UPGRADE_MS = 1000;

/** A session in memory, as the event loop sees it: its sockets, the way to its estimator, and its checkpoints. */
export class Session implements Tenant {
  readonly id: string;
  readonly key: number;
  readonly worker: WorkerLink;
  readonly recorder: RecorderLink = new RecorderLink(this);
  /** The rig that was last PUT, without the changes made since. */
  givenRig: Rig;
  /** performance.now() */
  usedAt = performance.now();
  readonly #observer: FleetObserver;
  readonly #archive: Archive;
  readonly #onMoved: () => void;
  readonly #checkpointer: Checkpointer;
  readonly #intake = new Intake();
  readonly #robots = new Robots();
  readonly #held = new Set<RobotPeer>();
  #meter: LoadMeter | undefined;
  #badPackets: number;
  #batchIsDue = false;
  #isBeingRemoved = false;
  #expectsSocketUntil = 0;
  #endedBy: ServiceError | undefined;
  /** Why the store could not be asked to take the last checkpoint. */
  #outage: ServiceError | undefined;

  constructor({ id, key, rig, badPackets, worker, observer, archive, checkpointSeconds, onMoved }: SessionOptions) {
    this.id = id;
    this.key = key;
    this.givenRig = rig;
    this.worker = worker;
    this.#badPackets = badPackets;
    this.#observer = observer;
    this.#archive = archive;
    this.#onMoved = onMoved;
    this.#checkpointer = new Checkpointer(() => this.#save(), checkpointSeconds);
  }

  get load(): number {
    return this.#meter?.read(performance.now() / 1000) ?? expectedLoad(this.givenRig);
  }

  get connected(): boolean {
    return this.#meter !== undefined;
  }

  get sockets(): number {
    return this.#robots.size;
  }

  get expectsSocket(): boolean {
    return performance.now() < this.#expectsSocketUntil;
  }

  /** Whether every frame that came has been processed. */
  get isDrained(): boolean {
    return this.#intake.isEmpty || this.#endedBy !== undefined;
  }

  async call<Method extends keyof SessionCalls>(
    method: Method,
    ...[argument]: Parameters<SessionCalls[Method]>
  ): Call<Method> {
    if (this.#endedBy) throw this.#endedBy;
    const answer = await this.worker.request({ type: 'call', key: this.key, method, argument });
    return answer as ReturnType<SessionCalls[Method]>;
  }

  /** A call whose effect is stored before it is answered. */
  async change<Method extends keyof SessionCalls>(
    method: Method,
    ...argument: Parameters<SessionCalls[Method]>
  ): Call<Method> {
    const answer = await this.call(method, ...argument);
    await this.save();
    return answer;
  }

  async replace(rig: Rig): Promise<void> {
    const before = this.givenRig;
    this.givenRig = rig;
    await this.call('replace', rig).catch((error: unknown) => {
      this.givenRig = before;
      throw error;
    });
    await this.save();
  }

  /** Rejects while a change waits for a store that is out of reach. */
  async confirm(): Promise<void> {
    if (this.#outage) await this.save();
  }

  /** No checkpoint follows the removal, and if that fails the session goes on. */
  async removeFromStore(): Promise<void> {
    this.#isBeingRemoved = true;
    await this.#archive.remove(this.id).catch((error: unknown) => {
      this.#isBeingRemoved = false;
      throw error;
    });
  }

  /** A full store is no reason to reject: the session goes on in memory. */
  async save(): Promise<void> {
    this.#checkpointer.touch();
    const isDurable = await this.settle();
    const cause = this.#endedBy ?? this.#outage;
    if (cause && !isDurable) throw cause;
  }

  /** Stores what is not stored yet. Resolves with whether all is. */
  settle(): Promise<boolean> {
    return this.#checkpointer.settle();
  }

  async state(): Promise<SessionState> {
    const storageError = this.#archive.failures.get(this.id);
    const { id, sockets } = this;
    return {
      id,
      ...(await this.call('state')),
      sockets,
      badPackets: this.#badPackets,
      ...(storageError && { storageError }),
    };
  }

  expectSocket(): void {
    this.#expectsSocketUntil = performance.now() + UPGRADE_MS;
  }

  hasStream(stream: string): boolean {
    return this.#robots.hasStream(stream);
  }

  /** Closes the stream's socket, since its robot seems to be opening another. If it is not, it will come back. */
  dismiss(stream: string): void {
    this.#robots.dismiss(stream, new Moved());
  }

  attach(robot: RobotPeer): Inlet {
    this.#expectsSocketUntil = 0;
    this.#meter ??= new LoadMeter(this.load, performance.now() / 1000);
    const sender = this.#robots.add(robot);
    const push: Inlet['push'] = (bytes, encoding) => {
      if (this.#endedBy || !this.#robots.get(sender.id)) return;
      this.#intake.add({ bytes, encoding, sender, arrival: performance.now() });
      if (this.#intake.full) {
        this.#held.add(robot);
        robot.hold(true);
      }
      this.#sendBatch();
    };
    if (sender.stream !== undefined) push(RESUME, 'json');
    const detach = (): void => {
      if (this.#robots.delete(sender.id)) this.usedAt = performance.now();
    };
    return { push, detach };
  }

  reply(sender: number, message: Uint8Array): void {
    this.#robots.get(sender)?.reply(message);
  }

  /** The packet that a worker was busy with, if it would be sent again. */
  placeOf({ sender, seq }: Errand): StreamPlace | undefined {
    const stream = sender === undefined ? undefined : this.#robots.get(sender)?.stream;
    return stream === undefined || seq === undefined ? undefined : { stream, seq };
  }

  advance({ seconds, badPackets, limits, busy, robotTime, wantsCheckpoint }: Progress): void {
    const now = performance.now();
    this.#meter?.record(busy, robotTime, now / 1000);
    for (const processing of seconds) {
      this.#observer.frameProcessed(this.id, (now - this.#intake.finishFrame()) / 1000, processing);
    }
    this.#badPackets += badPackets;
    for (const limit of limits) this.#observer.packetOverLimit(limit);
    this.#checkpointer.touch(wantsCheckpoint);
    this.#sendBatch();
  }

  end(reason: ServiceError): void {
    this.#endedBy = reason;
    this.#checkpointer.stop();
    this.recorder.abandon();
    this.worker.send({ type: 'remove', key: this.key });
    this.#robots.close(reason);
  }

  async #save(): Promise<boolean> {
    // Read first: a rig that is PUT meanwhile reaches the worker after this call.
    const rig = this.givenRig;
    const { checkpoint, streams, calibrated, pose, health } = await this.call('checkpoint');
    if (this.#endedBy || this.#isBeingRemoved) return false;
    const state = { pose, health, badPackets: this.#badPackets };
    try {
      const isDurable = await this.#archive.save(this.id, { rig, calibrated, state }, checkpoint);
      this.#outage = undefined;
      this.#robots.acknowledge(streams, isDurable);
      return isDurable;
    } catch (error) {
      // No acknowledgement: the robots may have to send these packets to another server.
      if (error instanceof ServiceError) this.#outage = error;
      if (error instanceof Moved) this.#onMoved();
      return false;
    }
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
