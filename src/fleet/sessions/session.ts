import type { CalibrationReport } from '../../protocol/calibration.js';
import type { SessionState } from '../../protocol/rest.js';
import type { Rig } from '../../protocol/rig.js';
import type { ServiceError } from '../../protocol/service-error.js';
import { encode } from '../../protocol/wire.js';
import type { FrameSink, RobotConnection } from '../common/connections.js';
import { SessionMovedError } from '../common/errors.js';
import type { FleetObserver } from '../common/observer.js';
import { waitUntil } from '../common/timeouts.js';
import type { MapHold } from '../maps/loaded-maps.js';
import type { Batch, BatchProgress, SessionCalls, StreamPosition } from '../messages/types.js';
import type { WorkerTask } from '../messages/watchdog.js';
import { expectedLoad, LoadMeter } from '../pool/load.js';
import type { BatchSource, WorkerHandle } from '../pool/worker-handle.js';
import type { PooledSession } from '../pool/worker-pool.js';
import { RecorderHandle } from '../recording/recorder-handle.js';
import type { ActivityTimes } from '../storage/formats.js';
import { Activity } from './activity.js';
import { forNextBoot } from './boot-rig.js';
import type { Checkpointer } from './checkpointer.js';
import { IngestQueue } from './ingest-queue.js';
import { RobotConnections } from './robot-connections.js';
import { type SavedSession, type SaverOptions, SessionSaver } from './session-saver.js';

export interface SessionOptions extends SaverOptions {
  id: string;
  key: number;
  rig: Rig;
  /** Keeps the rig's map in memory. The session releases the hold. */
  mapHold?: MapHold;
  badPackets: number;
  activity?: ActivityTimes;
  worker: WorkerHandle;
  observer: FleetObserver;
}

type Call<Method extends keyof SessionCalls> = Promise<ReturnType<SessionCalls[Method]>>;

/**
 * Queued before a named stream's first frame, so the worker reports its last seq after the previous socket's frames.
 */
const RESUME = encode({ type: 'resume' }, 'json');

/** The time allowed between a socket's admission and its WebSocket upgrade, which may happen on another node. */
const UPGRADE_MS = 1000;
/** Before a session ends, the frames that have arrived get this long to be processed. */
const DRAIN_MS = 5000;

/** An active session on the event loop: its sockets, the queue to its estimator in a worker, and its checkpoints. */
export class Session implements PooledSession, BatchSource {
  readonly id: string;
  readonly key: number;
  readonly worker: WorkerHandle;
  readonly recorder: RecorderHandle = new RecorderHandle(this);
  readonly saver: SessionSaver;
  /** The rig that was last PUT, without the changes made since. */
  givenRig: Rig;
  /** When the session was last used, by performance.now(). */
  usedAt = performance.now();
  readonly #observer: FleetObserver;
  readonly #checkpointer: Checkpointer;
  readonly #activity: Activity;
  readonly #ingestQueue = new IngestQueue();
  readonly #connections = new RobotConnections();
  #mapHold: MapHold | undefined;
  #meter: LoadMeter | undefined;
  #badPackets: number;
  #batchIsDue = false;
  #expectsSocketUntil = 0;
  #endedBy: ServiceError | undefined;

  constructor(options: SessionOptions) {
    this.id = options.id;
    this.key = options.key;
    this.givenRig = options.rig;
    this.worker = options.worker;
    this.#badPackets = options.badPackets;
    this.#activity = new Activity(options.activity);
    this.#observer = options.observer;
    const saved: SavedSession = {
      id: this.id,
      activity: this.#activity,
      connections: this.#connections,
      endedBy: () => this.#endedBy,
      givenRig: () => this.givenRig,
      badPackets: () => this.#badPackets,
      draft: (settledKey) => this.call('checkpoint', settledKey),
    };
    this.saver = new SessionSaver(saved, options);
    this.#checkpointer = this.saver.checkpointer;
    this.#follow(options.mapHold);
  }

  get load(): number {
    return this.#meter?.read(performance.now() / 1000) ?? expectedLoad(this.givenRig);
  }

  get connected(): boolean {
    return this.#meter !== undefined;
  }

  get sockets(): number {
    return this.#connections.size;
  }

  get expectsSocket(): boolean {
    return performance.now() < this.#expectsSocketUntil;
  }

  /** Whether every frame that has arrived has been processed. */
  get isDrained(): boolean {
    return this.#ingestQueue.isEmpty || this.#endedBy !== undefined;
  }

  /** Waits, for a limited time, until the frames that have arrived by now are processed and their poses sent. */
  drain(): Promise<void> {
    const isFinished = this.#ingestQueue.mark();
    return waitUntil(DRAIN_MS, () => isFinished() || this.#endedBy !== undefined);
  }

  async call<Method extends keyof SessionCalls>(
    method: Method,
    ...[argument]: Parameters<SessionCalls[Method]>
  ): Call<Method> {
    if (this.#endedBy) throw this.#endedBy;
    const answer = await this.worker
      .request({ type: 'call', key: this.key, method, argument })
      .catch((error: Error) => Promise.reject(this.#endedBy ?? error));
    const isReport = method === 'calibration' || method === 'setCalibration';
    return (isReport ? forNextBoot(answer as CalibrationReport, this.givenRig) : answer) as Awaited<Call<Method>>;
  }

  /** Like `call`, but saves the session before it resolves. */
  async change<Method extends keyof SessionCalls>(
    method: Method,
    ...argument: Parameters<SessionCalls[Method]>
  ): Call<Method> {
    const answer = await this.call(method, ...argument);
    this.#activity.noteChange();
    await this.saver.save();
    return answer;
  }

  /** @param mapHold keeps the new rig's map in memory; the session releases the hold */
  async replace(rig: Rig, mapHold?: MapHold): Promise<void> {
    const before = { rig: this.givenRig, mapHold: this.#mapHold };
    this.givenRig = rig;
    this.#follow(mapHold);
    try {
      await this.call('replace', { rig, map: mapHold?.map, given: before.rig });
      this.#activity.noteChange();
      before.mapHold?.release();
    } catch (error) {
      this.givenRig = before.rig;
      mapHold?.release();
      this.#follow(before.mapHold);
      if (this.#endedBy) before.mapHold?.release();
      else await this.#sendMap(before.mapHold);
      throw error;
    }
    await this.saver.save();
  }

  /** Schedules a checkpoint for a change that came neither from a robot nor from a request. */
  markDirty(): void {
    this.#checkpointer.markDirty();
  }

  /** Saves any unsaved changes. Resolves with whether all changes are durable. */
  saveIfDirty(): Promise<boolean> {
    return this.#checkpointer.saveIfDirty();
  }

  async state(): Promise<SessionState> {
    const { storageError } = this.saver;
    const { id, sockets } = this;
    return {
      id,
      ...(await this.call('state')),
      sockets,
      badPackets: this.#badPackets,
      ...this.#activity.state,
      ...(storageError && { storageError }),
    };
  }

  expectSocket(): void {
    this.#expectsSocketUntil = performance.now() + UPGRADE_MS;
  }

  hasStream(stream: string): boolean {
    return this.#connections.hasStream(stream);
  }

  /** Closes a stream's socket because its robot seems to be opening another. If that is wrong, the robot reconnects. */
  closeStream(stream: string): void {
    this.#connections.closeStream(stream, new SessionMovedError());
  }

  attach(robot: RobotConnection): FrameSink {
    this.#expectsSocketUntil = 0;
    this.#meter ??= new LoadMeter(this.load, performance.now() / 1000);
    const sender = this.#connections.add(robot);
    const push: FrameSink['push'] = (bytes, encoding) => {
      if (this.#endedBy || !this.#connections.get(sender.id)) return;
      const arrival = performance.now();
      if (bytes !== RESUME) this.#activity.noteFrame(arrival);
      this.#ingestQueue.add({ bytes, encoding, sender, arrival });
      if (this.#ingestQueue.full) this.#connections.pauseForQueue(robot);
      this.#sendBatch();
    };
    if (sender.stream !== undefined) push(RESUME, 'json');
    const detach: FrameSink['detach'] = (isFinal) => {
      if (!this.#connections.delete(sender.id)) return;
      this.usedAt = performance.now();
      if (isFinal && sender.stream !== undefined) void this.#forgetStream(sender.stream);
    };
    return { push, detach };
  }

  reply(sender: number, message: Uint8Array): void {
    this.#connections.get(sender)?.reply(message);
  }

  /** Identifies the packet that a worker was processing, if the robot would resend that packet. */
  streamPositionOf({ sender, seq }: WorkerTask): StreamPosition | undefined {
    const stream = sender === undefined ? undefined : this.#connections.get(sender)?.stream;
    return stream === undefined || seq === undefined ? undefined : { stream, seq };
  }

  advance(progress: BatchProgress, now: number): void {
    const { seconds, badPackets, limits, busy, robotTime, wantsCheckpoint, fullSenders } = progress;
    this.#connections.pauseForWorker(fullSenders);
    this.#meter?.record(busy, robotTime, now / 1000);
    for (const processing of seconds) {
      this.#observer.frameProcessed(this.id, (now - this.#ingestQueue.finishFrame()) / 1000, processing);
    }
    if (robotTime !== 0) this.#activity.noteImu();
    this.#badPackets += badPackets;
    for (const limit of limits) this.#observer.packetOverLimit(limit);
    this.#checkpointer.markDirty(wantsCheckpoint);
    this.#sendBatch();
  }

  takeBatch(): Batch {
    this.#batchIsDue = false;
    const batch = this.#ingestQueue.takeBatch();
    this.#connections.resumeForQueue();
    return batch;
  }

  end(reason: ServiceError): void {
    this.#endedBy = reason;
    this.#checkpointer.stop();
    this.#mapHold?.release();
    this.recorder.abandon();
    this.worker.send({ type: 'remove', key: this.key });
    this.#connections.close(reason);
  }

  /** Tells the worker, after the stream's last frames, that the robot's other streams need not wait for it. */
  async #forgetStream(stream: string): Promise<void> {
    await this.drain();
    if (this.hasStream(stream)) return;
    if (await this.call('closeStream', stream).catch(() => false)) this.#checkpointer.markDirty();
  }

  #follow(mapHold: MapHold | undefined): void {
    this.#mapHold = mapHold;
    if (mapHold) mapHold.onChange = () => this.#sendMap(mapHold);
  }

  /** Never rejects: a session that has lost its worker gets the newest map when it is restored. */
  async #sendMap(mapHold: MapHold | undefined): Promise<void> {
    if (!mapHold?.map || mapHold !== this.#mapHold) return;
    await this.call('useMap', mapHold.map).then(
      () => this.#checkpointer.markDirty(),
      () => undefined,
    );
  }

  #sendBatch(): void {
    if (this.#batchIsDue || !this.#ingestQueue.hasBatchToSend) return;
    this.#batchIsDue = true;
    this.worker.sendBatch(this);
  }
}
