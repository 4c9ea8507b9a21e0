import type { Geodetic } from '../math/geodesy.js';
import { vec3, ZERO } from '../math/vec3.js';
import type { CalibrationReport } from '../protocol/calibration.js';
import { type CalibrationUpdate, parseReset, type ResetRequest, type RigPatch } from '../protocol/changes.js';
import type { Health } from '../protocol/health.js';
import type { EstimatorEvent, Pose } from '../protocol/messages.js';
import { packetChecker } from '../protocol/packets.js';
import { parseRig, type Rig, type RigInput, sensorsOfType } from '../protocol/rig.js';
import type { PicturePacket } from '../protocol/sensors/camera.js';
import type { ImuPacket } from '../protocol/sensors/imu.js';
import type { AidingConfig, Packet } from '../protocol/sensors/index.js';
import { decodePicture } from '../vision/index.js';
import { forgetStamps, noteArrival, noteDelay } from './health/arrivals.js';
import { reportHealth } from './health/report.js';
import { count, type Outcome } from './health/tally.js';
import { ImageFront } from './image-front.js';
import { ImuOrder } from './imu-order.js';
import { headingSpread } from './init/headings.js';
import { LifeCycle, type Restart } from './life-cycle.js';
import { createMemory, type Memory } from './memory.js';
import { followOdom } from './odom.js';
import { reportPose } from './pose-report.js';
import { changeCalibration, changeRig, describeCalibration } from './rig-changes.js';
import { typeOf } from './sensors/index.js';
import { Session } from './session.js';
import { decodeSnapshot, encodeSnapshot } from './snapshot.js';
import type { ImuReading } from './state/propagate.js';

export interface EstimatorOptions {
  /** The origin of the ENU frame, if the rig has none. The default is the first good fix. */
  origin?: Geodetic;
  /** Called for each IMU sample once there is an estimate; `pose()` then gives that sample's. */
  onPose?: (t: number) => void;
  onEvent?: (event: EstimatorEvent) => void;
}

/** Packets further ahead of the IMU, in seconds, or beyond this many for one sensor, are not held. */
const FURTHEST_AHEAD = 60;
const MOST_WAITING = 10_000;

/** Packets in, poses and events out. It is synchronous and pure: the same packets in the same order give the same bits. */
export class Estimator {
  /** Hands a snapshot's memory to the constructor. */
  static #restoring?: Memory;

  readonly #memory: Memory;
  readonly #options: EstimatorOptions;
  readonly #session: Session;
  readonly #life: LifeCycle;
  readonly #imuOrder: ImuOrder;
  readonly #images: ImageFront;
  readonly #check: (value: unknown) => Packet;

  /** Throws an InputError for a bad rig. */
  constructor(rig: RigInput | Rig, options: EstimatorOptions = {}) {
    const parsed = Estimator.#restoring?.session.rig ?? parseRig(rig);
    this.#memory = Estimator.#restoring ?? createMemory(parsed, parsed.origin ?? options.origin);
    Estimator.#restoring = undefined;
    this.#options = options;
    this.#session = new Session(this.#memory.session);
    this.#life = new LifeCycle(this.#session, this.#memory.life);
    this.#check = packetChecker(parsed);
    const { imuName, memory } = this.#session;
    this.#imuOrder = new ImuOrder(this.#memory.imuOrder, memory.arrivals[imuName], {
      next: (reading) => this.#advance(reading),
      drop: (outcome, samples) => count(this.#memory.life.tallies[imuName], outcome, samples),
      interrupt: (message) => this.#restart({ message, sensor: imuName }),
    });
    this.#images = new ImageFront(this.#session, this.#memory.images, {
      calibrationOf: (sensor) => this.#life.calibrationOf(sensor),
      next: (tracks) => this.#life.accept(tracks),
      drop: (sensor, outcome) => count(this.#memory.life.tallies[sensor], outcome),
    });
  }

  /** An estimator that goes on exactly as the one that made the snapshot. Throws an InputError for a bad one. */
  static restore(snapshot: Uint8Array, options?: EstimatorOptions): Estimator {
    const memory = decodeSnapshot(snapshot);
    Estimator.#restoring = memory;
    return new Estimator(memory.session.rig, options);
  }

  /** A copy of the rig in force, with its defaults. */
  get rig(): Rig {
    return structuredClone(this.#session.rig);
  }

  /** A bad packet throws an InputError and changes nothing. Late, early or gated ones are counted in `health()`. */
  push(packet: Packet): void {
    const checked = this.#check(packet);
    const { sensor, t } = checked;
    const session = this.#session;
    const config = session.rig.sensors[sensor];
    const image =
      config.type === 'camera' && !('ids' in checked) ? decodePicture(checked as PicturePacket, config) : undefined;
    if (!noteArrival(session.memory.arrivals[sensor], t, session.settings.window)) {
      count(this.#memory.life.tallies[sensor], 'duplicate');
    } else if (sensor === session.imuName) {
      const { gyro, accel } = packet as ImuPacket;
      this.#imuOrder.push({ t, gyro: vec3(gyro), accel: vec3(accel) });
    } else {
      const refusal = this.#admit(packet);
      if (refusal) count(this.#memory.life.tallies[sensor], refusal);
      else if (image) this.#images.push(sensor, t, image);
      else this.#life.accept(typeOf(config as AidingConfig).prepare?.(checked, config as AidingConfig) ?? checked);
    }
    this.#tell();
  }

  /** Integrates the IMU samples that are held back because their stream arrives out of order. */
  flush(): void {
    this.#imuOrder.flush();
  }

  /** The pose at the newest IMU sample, with all that has been fused so far. */
  pose(): Pose | undefined {
    const { leader, filters } = this.#life;
    const { odom } = this.#memory;
    return leader && odom && reportPose(leader, odom, headingSpread(filters));
  }

  health(): Health {
    return reportHealth(this.#session, this.#life, {
      t: this.#memory.imuOrder.newest,
      held: (sensor) => (sensor === this.#session.imuName ? this.#imuOrder.waiting : this.#images.waiting(sensor)),
    });
  }

  /** The LiDARs' local map: x, y, z of each point in the frame of the poses. Empty while there is none. */
  map(): Float32Array {
    const [name] = sensorsOfType(this.#session.rig, 'lidar').at(0) ?? [''];
    return this.#life.leader?.sensor(name)?.map?.() ?? new Float32Array(0);
  }

  /** Changes the rig in mid-run by a JSON Merge Patch. Throws an InputError, and then changes nothing. */
  configure(patch: RigPatch): void {
    changeRig(this.#session, this.#life, patch);
  }

  calibration(): CalibrationReport {
    return describeCalibration(this.#session, this.#life);
  }

  /** Sets values and priors. Throws an InputError, and then changes nothing. */
  setCalibration(update: CalibrationUpdate): void {
    changeCalibration(this.#session, this.#life, update);
  }

  /** Starts again, from the given state or by itself. The calibration survives, and the clock may start anywhere. */
  reset(request?: ResetRequest): void {
    const given = parseReset(request);
    this.#restart({ message: 'A reset was asked for', given });
    this.#imuOrder.restart();
    Object.values(this.#session.memory.arrivals).forEach(forgetStamps);
    this.#tell();
  }

  snapshot(): Uint8Array {
    return encodeSnapshot(this.#memory);
  }

  get #now(): number {
    return this.#memory.imuOrder.passed ?? 0;
  }

  /** For when the clock may start anywhere. */
  #restart(restart: Restart): void {
    this.#life.restart(restart, this.#now);
    this.#images.restart();
  }

  /** Notes an aiding packet's delay. Returns why it is not taken, if it is not. */
  #admit({ sensor, t }: Packet): Outcome | undefined {
    const { newest } = this.#memory.imuOrder;
    const delay = newest === undefined ? 0 : newest - t - this.#life.calibrationOf(sensor).timeOffset.values[0];
    if (newest !== undefined) noteDelay(this.#session.memory.arrivals[sensor], delay);
    const config = this.#session.rig.sensors[sensor] as AidingConfig;
    if (!config.enabled) return 'disabled';
    const { mostWaiting = MOST_WAITING } = typeOf(config);
    return delay < -FURTHEST_AHEAD || this.#life.waiting(sensor) >= mostWaiting ? 'early' : undefined;
  }

  #advance(reading: ImuReading): void {
    const wasRunning = this.#life.leader !== undefined;
    this.#session.measureImuNoise(reading);
    this.#images.advance(reading, this.#life.leader?.state.imu.gyroBias ?? ZERO);
    this.#life.advance(reading);
    const { leader } = this.#life;
    if (leader) {
      const { R, v } = leader.state.imu;
      this.#memory.odom = followOdom(
        this.#memory.odom,
        { t: reading.t, R, v, rate: leader.trajectory.angularVelocity },
        wasRunning,
      );
    }
    this.#tell();
    if (leader) this.#options.onPose?.(reading.t);
  }

  #tell(): void {
    const { events } = this.#session.memory;
    if (events.length > 0) for (const event of events.splice(0)) this.#options.onEvent?.(event);
  }
}
