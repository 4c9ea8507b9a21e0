import { Estimator, type EstimatorOptions } from '../../estimator/index.js';
import type { Geodetic } from '../../math/geodesy.js';
import type { CalibrationReport } from '../../protocol/calibration.js';
import type { CalibrationUpdate, ResetRequest, RigPatch } from '../../protocol/changes.js';
import type { EstimatorEvent, Pose, ResetReason } from '../../protocol/messages.js';
import type { MapFormat } from '../../protocol/rest.js';
import { type Rig, sensorsOfType } from '../../protocol/rig.js';
import type { Packet } from '../../protocol/sensors/index.js';
import { FORMAT_VERSION } from '../../recordings/session/format.js';
import type { Opening, SessionCalls, WorkerSettings } from '../commands.js';
import { checkpointHeader, decodeCheckpoint } from '../storage/formats.js';
import { Audience } from './audience.js';
import { Ledger } from './ledger.js';
import type { Outbox } from './outbox.js';
import { encodePointCloud } from './point-cloud.js';
import { Recorder, type RecorderOptions } from './recorder.js';

/** A longer step between IMU stamps is a jump of the clock, and not time that the robot spent. */
const LONGEST_IMU_STEP = 1;

/** A session inside its worker: an estimator, wired to its subscribers. */
export class HostedSession implements SessionCalls {
  readonly id: string;
  readonly audience: Audience;
  readonly ledger: Ledger;
  /** Why it did not start from a checkpoint, if it did not. */
  readonly #damage?: string;
  readonly #settings: WorkerSettings;
  readonly #outbox: Outbox;
  #estimator: Estimator;
  #recorder: Recorder | undefined;
  #poseTime = 0;
  #imuName = '';
  #imuTime = NaN;
  #robotTime = 0;

  constructor(id: string, { rig, origin, checkpoint, poison }: Opening, settings: WorkerSettings, outbox: Outbox) {
    this.id = id;
    this.audience = new Audience(id, outbox);
    this.#settings = settings;
    this.#outbox = outbox;
    let restored;
    try {
      const { snapshot, streams } = checkpoint ? decodeCheckpoint(checkpoint) : { snapshot: undefined, streams: [] };
      restored = snapshot && { estimator: Estimator.restore(snapshot, this.#wiring), streams };
      if (!restored) this.#damage = 'there is none that can be trusted';
    } catch (error) {
      this.#damage = (error as Error).message;
    }
    this.ledger = new Ledger(restored?.streams, poison);
    this.#estimator = restored?.estimator ?? this.#start(rig, origin);
    [[this.#imuName]] = sensorsOfType(this.rig(), 'imu');
  }

  /** Returns what was wrong with the checkpoint, if anything. */
  announceRestoring(): string | undefined {
    const t = (this.#poseTime = this.#estimator.health().t ?? 0);
    if (this.#damage === undefined)
      this.#announce({ t, code: 'restored', message: 'The session goes on from its last checkpoint.' });
    else
      this.#announce({
        t,
        code: 'reset',
        reason: 'checkpoint',
        message: 'The checkpoint could not be used, so the session starts again from its rig and calibration.',
      });
    return this.#damage;
  }

  /** Seconds of IMU data so far. Unlike the stamps it never jumps. */
  get robotTime(): number {
    return this.#robotTime;
  }

  get #wiring(): EstimatorOptions {
    const pose = (): Pose | undefined => this.#estimator.pose();
    return {
      onPose: (t) => {
        this.#poseTime = t;
        this.audience.publish('pose', pose, t);
        this.#recorder?.pose(pose());
      },
      onEvent: (event) => this.#announce(event),
    };
  }

  #start(rig: Rig, origin: Geodetic | undefined = this.#settings.origin): Estimator {
    [[this.#imuName]] = sensorsOfType(rig, 'imu');
    return new Estimator(rig, { ...this.#wiring, origin });
  }

  #announce(event: EstimatorEvent): void {
    this.#outbox.events.push({ session: this.id, event });
    this.audience.publish('events', () => event);
    this.#recorder?.event(event);
  }

  #restart(rig: Rig, reason: ResetReason, message: string): void {
    this.#estimator = this.#start(rig);
    this.#recorder?.change({ type: 'restart', rig, origin: this.#settings.origin, afterFault: reason === 'diverged' });
    this.#announce({ t: this.#poseTime, code: 'reset', reason, message });
  }

  /** An estimator that threw may be half way through an update, so nothing of its state is kept. */
  recover(): void {
    this.#restart({ ...this.rig(), initialState: undefined }, 'diverged', 'The estimator failed, and starts again.');
  }

  push(packet: unknown): void {
    this.#recorder?.packet(packet);
    this.#estimator.push(packet as Packet);
    const { sensor, t } = packet as Packet;
    if (sensor !== this.#imuName) return;
    // Signed, so that samples out of order add up to the time that they span.
    if (Math.abs(t - this.#imuTime) <= LONGEST_IMU_STEP) this.#robotTime += t - this.#imuTime;
    this.#imuTime = t;
  }

  flush(): void {
    this.#recorder?.change({ type: 'flush' });
    this.#estimator.flush();
  }

  /** Once a second, which is also the most that a crash takes from a recording. */
  publishHealth(): void {
    this.#recorder?.cut();
    this.audience.publish('health', () => this.#estimator.health());
  }

  state(): ReturnType<SessionCalls['state']> {
    return { pose: this.#estimator.pose() ?? null, health: this.#estimator.health() };
  }

  checkpoint(): ReturnType<SessionCalls['checkpoint']> {
    const streams = this.ledger.entries;
    const checkpoint = this.#estimator.snapshot({ prefix: checkpointHeader(streams) });
    return { ...this.state(), checkpoint, streams, calibrated: this.calibration().rig };
  }

  replace(rig: Rig): void {
    this.#restart(rig, 'replaced', 'The rig was replaced, and the session starts again.');
  }

  rig(): Rig {
    return this.#estimator.rig;
  }

  configure(patch: unknown): Rig {
    this.#estimator.configure(patch as RigPatch);
    this.#recorder?.change({ type: 'configure', request: patch });
    return this.rig();
  }

  calibration(): CalibrationReport {
    return this.#estimator.calibration();
  }

  setCalibration(update: unknown): CalibrationReport {
    this.#estimator.setCalibration(update as CalibrationUpdate);
    this.#recorder?.change({ type: 'calibrate', request: update });
    return this.calibration();
  }

  map(format: MapFormat): Uint8Array | undefined {
    if (sensorsOfType(this.rig(), 'lidar').length === 0) return undefined;
    return encodePointCloud(this.#estimator.map(), format);
  }

  reset(request: unknown): void {
    this.#estimator.reset(request as ResetRequest | undefined);
    this.#recorder?.change({ type: 'reset', request });
  }

  startRecording(options: RecorderOptions): void {
    const [session, { name }, { t, origin }] = [this.id, options, this.#estimator.health()];
    const state = { rig: this.rig(), origin, isMidRun: t !== null, snapshot: this.#estimator.snapshot() };
    this.#recorder = new Recorder(options, (chunk) => this.#outbox.chunks.push({ session, name, chunk }));
    this.#recorder.change({ type: 'start', version: FORMAT_VERSION, session, ...state });
    this.#recorder.cut();
  }

  stopRecording(name: string): void {
    if (this.#recorder?.name !== name) return;
    this.#recorder.cut();
    this.#recorder = undefined;
  }
}
