import type { Geodetic } from '../math/geodesy.js';
import { fromRows } from '../math/se3.js';
import { scaledCopy } from '../math/unboxed.js';
import { ZERO } from '../math/vec3.js';
import type { CalibrationReport } from '../protocol/calibration.js';
import { type CalibrationUpdate, parseReset, type ResetRequest, type RigPatch } from '../protocol/changes.js';
import type { Health } from '../protocol/health.js';
import type { EstimatorEvent, Pose } from '../protocol/messages.js';
import { packetChecker } from '../protocol/packets.js';
import { parseRig, type Rig, type RigInput, sensorsOfType } from '../protocol/rig.js';
import { IMU_UNITS, type ImuPacket } from '../protocol/sensors/imu.js';
import type { Packet } from '../protocol/sensors/index.js';
import { forgetStamps } from './health/arrivals.js';
import { Monitor } from './health/monitor.js';
import { reportHealth } from './health/report.js';
import { ImageFront } from './image-front.js';
import { ImuOrder } from './imu-order.js';
import { headingSpread } from './init/headings.js';
import { Intake } from './intake.js';
import { restartAfter } from './interruption.js';
import { measureJumps, type Shown } from './jumps.js';
import { LifeCycle, type Restart } from './life-cycle.js';
import { createMemory, type Memory } from './memory.js';
import { followOdom } from './odom.js';
import { reportPose } from './pose-report.js';
import { changeCalibration, changeRig, describeCalibration } from './rig-changes.js';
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
  readonly #intake: Intake;
  readonly #monitor: Monitor;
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
    const [session, life] = [this.#session, this.#life];
    const { imuName } = session;
    const monitor = (this.#monitor = new Monitor(session, life, this.#memory.monitor));
    this.#imuOrder = new ImuOrder(this.#memory.imuOrder, session.memory.arrivals[imuName], {
      next: (reading) => this.#advance(reading),
      drop: (outcome, samples) => life.count(imuName, outcome, samples),
      interrupt: (step) => this.#restart(restartAfter(step, imuName, life.leader)),
    });
    const images = (this.#images = new ImageFront(session, this.#memory.images, {
      calibrationOf: (sensor) => life.calibrationOf(sensor),
      next: (tracks) => {
        life.accept(tracks);
        monitor.witness(tracks);
      },
      drop: (sensor, outcome) => life.count(sensor, outcome),
    }));
    const newest = (): number | undefined => this.#memory.imuOrder.newest;
    this.#intake = new Intake({ session, life, images, monitor, newest }, this.#memory.leaps);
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
    const image = this.#intake.decode(checked);
    session.memory.arrivals[sensor].received++;
    this.#monitor.hear(sensor, t);
    if (sensor === session.imuName) {
      const { gyroUnit, accelUnit } = session.statedImu;
      const gyro = scaledCopy((checked as ImuPacket).gyro, IMU_UNITS[gyroUnit]);
      const accel = scaledCopy((checked as ImuPacket).accel, IMU_UNITS[accelUnit]);
      this.#imuOrder.push({ t, gyro, accel }, session.settings.window);
    } else this.#intake.push(checked, image);
    this.#monitor.checkIfDue(sensor);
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
    return reportHealth(this.#session, this.#life, this.#monitor, {
      t: this.#memory.imuOrder.newest,
      held: (sensor) => (sensor === this.#session.imuName ? this.#imuOrder.waiting : this.#intake.waiting(sensor)),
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
    this.#monitor.check();
    this.#tell();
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
    if (given) this.#monitor.expect(given);
    this.#restart({ reason: 'requested', message: 'A reset was asked for', given });
    this.#imuOrder.restart();
    this.#monitor.check();
    this.#tell();
  }

  snapshot({ prefix }: { prefix?: Uint8Array } = {}): Uint8Array {
    return encodeSnapshot(this.#memory, prefix);
  }

  get #now(): number {
    return this.#memory.imuOrder.passed ?? 0;
  }

  get #present(): Shown | undefined {
    const imu = this.#life.leader?.state.imu;
    return imu && { t: this.#now, R: imu.R, p: imu.p, v: imu.v };
  }

  /** For when the clock may start anywhere. */
  #restart(restart: Restart): void {
    this.#life.restart(restart, this.#now);
    this.#intake.restart();
    Object.values(this.#session.memory.arrivals).forEach(forgetStamps);
  }

  #advance(reading: ImuReading): void {
    const wasRunning = this.#life.leader !== undefined;
    this.#session.measureImuNoise(reading);
    this.#monitor.advance(reading);
    this.#intake.advance();
    this.#images.advance(reading, this.#life.leader?.state.imu.gyroBias ?? ZERO);
    this.#life.advance(reading);
    const { leader } = this.#life;
    if (leader) {
      const { R, v } = leader.state.imu;
      // At rest the rates are all noise, which would add up.
      const motion = leader.standing.atRest
        ? { t: reading.t, R, v: ZERO, rate: ZERO }
        : { t: reading.t, R, v, rate: leader.trajectory.angularVelocity };
      this.#memory.odom = followOdom(this.#memory.odom, motion, wasRunning);
    }
    this.#monitor.checkIfDue(this.#session.imuName);
    this.#tell();
    if (!leader) return;
    this.#memory.jumps.shown = this.#present;
    this.#options.onPose?.(reading.t);
  }

  #tell(): void {
    const { events } = this.#session.memory;
    if (events.length === 0) return;
    const { T_imu_body } = this.#session.rig;
    measureJumps(this.#memory.jumps, events, this.#present, T_imu_body ? fromRows(T_imu_body).p : ZERO);
    for (const event of events.splice(0)) this.#options.onEvent?.(event);
  }
}
