import { Estimator, type EstimatorOptions } from '../../estimator/index.js';
import { writeCloud } from '../../maps/formats/cloud-writer.js';
import type { StoredMap } from '../../maps/stored-map.js';
import type { CalibrationReport } from '../../protocol/calibration.js';
import type { CalibrationUpdate, ResetRequest, RigPatch } from '../../protocol/changes.js';
import { dateNow } from '../../protocol/date.js';
import { InputError, isRecord } from '../../protocol/input-error.js';
import type { EstimatorEvent, ResetReason } from '../../protocol/messages.js';
import type { MapFormat } from '../../protocol/rest.js';
import { type Rig, sensorsOfType } from '../../protocol/rig.js';
import { aidingSensors } from '../../protocol/rig-sensors.js';
import type { Packet } from '../../protocol/sensors/index.js';
import { FORMAT_VERSION } from '../../recordings/session/format.js';
import type { Block, Range } from '../history/block.js';
import { HistoryWriter } from '../history/history-writer.js';
import type { RecorderOptions, SessionCalls, SessionInit, WorkerSettings } from '../messages/types.js';
import { allocateDraft } from '../storage/checkpoint-draft.js';
import { checkpointHeader, decodeCheckpoint, recordTextsOf } from '../storage/formats.js';
import { HeldFrames } from './held-frames.js';
import { type Replacement, replacementOf } from './kept-sensors.js';
import type { Outbox } from './outbox.js';
import { Recorder } from './recorder.js';
import { StreamMerge } from './stream-merge.js';
import { StreamSequences } from './stream-sequences.js';
import { Subscribers } from './subscribers.js';

/** A step of more seconds than this between IMU stamps is a jump of the clock, and does not count as robot time. */
const LONGEST_IMU_STEP = 1;

/** A session inside its worker: the estimator, connected to its subscribers and its recorder. */
export class HostedSession implements SessionCalls {
  readonly id: string;
  readonly subscribers: Subscribers;
  readonly sequences: StreamSequences;
  readonly merge: StreamMerge<HeldFrames>;
  /** The reason why the session did not start from a checkpoint, if it did not. */
  readonly #checkpointProblem?: string;
  readonly #settings: WorkerSettings;
  readonly #outbox: Outbox;
  readonly #history: HistoryWriter | undefined;
  #estimator: Estimator;
  #map: StoredMap | undefined;
  #recorder: Recorder | undefined;
  #poseTime = 0;
  /** When the packets that are being processed got their turn. */
  #date = dateNow();
  #imuName = '';
  #timeOffsets = new Map<unknown, number>();
  #window = 0;
  #imuTime = NaN;
  #robotTime = 0;

  constructor(
    id: string,
    { rig, origin, checkpoint, map, poison, history }: SessionInit,
    settings: WorkerSettings,
    outbox: Outbox,
  ) {
    this.id = id;
    this.subscribers = new Subscribers(id, outbox);
    this.#settings = settings;
    this.#outbox = outbox;
    this.#map = map;
    let restored;
    let unstored: Block[] | undefined;
    try {
      const stored = checkpoint && decodeCheckpoint(id, checkpoint);
      unstored = stored?.blocks;
      restored = stored && { ...stored, estimator: Estimator.restore(stored.snapshot, { ...this.#callbacks, map }) };
      if (!restored) this.#checkpointProblem = 'there is none that can be trusted';
    } catch (error) {
      this.#checkpointProblem = (error as Error).message;
    }
    this.#history = history && new HistoryWriter(id, history, unstored);
    this.sequences = new StreamSequences(restored?.streams, poison);
    this.#estimator =
      restored?.estimator ?? new Estimator(rig, { ...this.#callbacks, origin: origin ?? settings.origin, map });
    this.merge = new StreamMerge(restored?.stamps ?? [], () => new HeldFrames((packet) => this.#stampOf(packet)));
    this.#followRig();
  }

  /** Publishes whether the session goes on or starts again. Returns what was wrong with the checkpoint, if anything. */
  publishRestoreEvent(): string | undefined {
    const t = (this.#poseTime = this.#estimator.health().t ?? 0);
    if (this.#checkpointProblem === undefined)
      this.#publishEvent({ t, code: 'restored', message: 'The session goes on from its last checkpoint.' });
    else
      this.#publishEvent({
        t,
        code: 'reset',
        reason: 'checkpoint',
        message: 'The checkpoint could not be used, so the session starts again from its rig and calibration.',
      });
    return this.#checkpointProblem;
  }

  /** The seconds of IMU data so far. Unlike the stamps, this time never jumps. */
  get robotTime(): number {
    return this.#robotTime;
  }

  /** Whether the last packet has steps left. */
  get isBusy(): boolean {
    return this.#estimator.isBusy;
  }

  /** The seconds by which one stream may be ahead of another, whose packets are then still well within the window. */
  get allowedLead(): number {
    return this.#window / 2;
  }

  get #callbacks(): EstimatorOptions {
    return {
      isStepwise: true,
      onPose: (t) => {
        this.#poseTime = t;
        if (this.subscribers.wantPose(t)) this.subscribers.publishPose(this.#estimator.pose());
        this.#recorder?.pose(this.#estimator.pose());
        this.#history?.addPose(this.#estimator, this.#date);
      },
      onEvent: (event) => this.#publishEvent(event),
    };
  }

  #followRig(): void {
    const rig = this.rig();
    [[this.#imuName]] = sensorsOfType(rig, 'imu');
    this.#timeOffsets = new Map(aidingSensors(rig).map(([name, { timeOffset }]) => [name, timeOffset]));
    this.#window = rig.estimator.window;
  }

  /** A packet's stamp on the IMU's clock, or NaN if the packet has no stamp. */
  #stampOf(packet: unknown): number {
    if (!isRecord(packet) || typeof packet.t !== 'number') return NaN;
    return packet.t + (this.#timeOffsets.get(packet.sensor) ?? 0);
  }

  #publishEvent(event: EstimatorEvent): void {
    this.#outbox.events.push({ session: this.id, event });
    this.subscribers.publish('events', () => event);
    this.#recorder?.event(event);
    this.#history?.addEvent(event);
  }

  #restart({ rig, kept }: Replacement, map: StoredMap | undefined, reason: ResetReason, message: string): void {
    const [{ origin }, afterFault] = [this.#settings, reason === 'diverged'];
    const calibrations = this.#estimator.calibrationsOf(kept);
    [this.#estimator, this.#map] = [new Estimator(rig, { ...this.#callbacks, origin, map, calibrations }), map];
    this.#followRig();
    this.#recorder?.change({ type: 'restart', rig, kept, origin, map: map?.hash, afterFault });
    this.#publishEvent({ t: this.#poseTime, code: 'reset', reason, message });
  }

  /** An estimator that threw may be half way through an update, so nothing of its state is kept. */
  recover(): void {
    const rig = { ...this.rig(), initialState: undefined };
    this.#restart({ rig, kept: [] }, this.#map, 'diverged', 'The estimator failed, and starts again.');
  }

  beginTurn(): void {
    this.#date = dateNow();
  }

  push(packet: unknown, stream?: string): void {
    this.#recorder?.packet(packet);
    try {
      this.#estimator.push(packet as Packet);
    } catch (error) {
      if (error instanceof InputError) this.#estimator.noteRefusal(packet, error);
      throw error;
    }
    if (stream !== undefined) this.merge.note(stream, this.#stampOf(packet));
    const { sensor, t } = packet as Packet;
    if (sensor !== this.#imuName) return;
    // The step is signed, so that samples out of order add up to the time that they span.
    if (Math.abs(t - this.#imuTime) <= LONGEST_IMU_STEP) this.#robotTime += t - this.#imuTime;
    this.#imuTime = t;
  }

  step(): void {
    this.#estimator.step();
  }

  closeStream(stream: string): boolean {
    return this.merge.close(stream);
  }

  flush(): void {
    this.#recorder?.change({ type: 'flush' });
    this.#estimator.flush();
  }

  /** Called once a second. It also sends the recorder's chunk, so a crash loses at most a second of a recording. */
  publishHealth(): void {
    this.#recorder?.sendChunk();
    this.subscribers.publish('health', () => this.#estimator.health());
  }

  state(): ReturnType<SessionCalls['state']> {
    return { pose: this.#estimator.pose() ?? null, health: this.#estimator.health() };
  }

  history(range?: Range): ReturnType<SessionCalls['history']> {
    return (range && this.#history?.findRecent(range)) ?? this.#history?.tail ?? { firstKey: 0, blocks: [] };
  }

  checkpoint(settledKey = 0): ReturnType<SessionCalls['checkpoint']> {
    const history = this.#history?.checkpoint(settledKey);
    const streams = this.sequences.entries;
    const texts = recordTextsOf(this.state(), this.#estimator.calibratedRig(), history?.tail);
    // The draft comes last, since an error after it would leave its shared buffer taken.
    const checkpoint = this.#estimator.draftSnapshot({
      prefix: checkpointHeader(this.id, streams, history?.unstored, this.merge.stamps),
      allocate: allocateDraft,
    });
    return { checkpoint, streams, texts, unstored: history?.unstored };
  }

  replace({ rig, map, given }: Parameters<SessionCalls['replace']>[0]): void {
    const replacement = replacementOf(rig, { given, inForce: this.rig() });
    this.#restart(replacement, map, 'replaced', 'The rig was replaced, and the session starts again.');
  }

  useMap(map: StoredMap): void {
    if (map.hash === this.#map?.hash) return;
    this.#estimator.useMap((this.#map = map));
    this.#recorder?.change({ type: 'map', map: map.hash });
  }

  rig(): Rig {
    return this.#estimator.rig;
  }

  configure(patch: unknown): Rig {
    this.#estimator.configure(patch as RigPatch);
    this.#followRig();
    this.#recorder?.change({ type: 'configure', request: patch });
    return this.rig();
  }

  calibration(): CalibrationReport {
    return this.#estimator.calibration();
  }

  setCalibration(update: unknown): CalibrationReport {
    this.#estimator.setCalibration(update as CalibrationUpdate);
    this.#followRig();
    this.#recorder?.change({ type: 'calibrate', request: update });
    return this.calibration();
  }

  map(format: MapFormat): Uint8Array | undefined {
    if ((['lidar', 'laser'] as const).every((type) => sensorsOfType(this.rig(), type).length === 0)) return undefined;
    return writeCloud({ points: this.#estimator.map(), offset: [0, 0, 0] }, format);
  }

  reset(request: unknown): void {
    this.#estimator.reset(request as ResetRequest | undefined);
    this.#recorder?.change({ type: 'reset', request });
  }

  startRecording(options: RecorderOptions): void {
    const [session, { name }, { t, origin }] = [this.id, options, this.#estimator.health()];
    const state = { rig: this.rig(), origin, isMidRun: t !== null, snapshot: this.#estimator.snapshot() };
    this.#recorder = new Recorder(options, (chunk) => this.#outbox.chunks.push({ session, name, chunk }));
    this.#recorder.change({ type: 'start', version: FORMAT_VERSION, session, map: this.#map?.hash, ...state });
    this.#recorder.sendChunk();
  }

  stopRecording(name: string): void {
    if (this.#recorder?.name !== name) return;
    this.#recorder.sendChunk();
    this.#recorder = undefined;
  }
}
