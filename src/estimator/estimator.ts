import type { StoredMap } from '../maps/stored-map.js';
import { unboxedClone } from '../math/unboxed.js';
import type { CalibrationReport } from '../protocol/calibration.js';
import { type CalibrationUpdate, parseReset, type ResetRequest, type RigPatch } from '../protocol/changes.js';
import type { Health } from '../protocol/health.js';
import type { InputError } from '../protocol/input-error.js';
import type { MapAnchor } from '../protocol/maps.js';
import { isMilestone, type Pose } from '../protocol/messages.js';
import { packetChecker } from '../protocol/packets.js';
import { parseRig, type Rig, type RigInput } from '../protocol/rig.js';
import type { ImuPacket } from '../protocol/sensors/imu.js';
import type { Packet } from '../protocol/sensors/index.js';
import { forgetStamps } from './context/arrivals.js';
import { RigContext } from './context/rig-context.js';
import { LifeCycle, type Restart } from './filter/life-cycle.js';
import { filterObservers } from './filter/observer.js';
import { changeByCalibration, changeByPatch, changeRig, type RigChange } from './filter/rig-changes.js';
import { headingSpread } from './filter/yaw-hypotheses.js';
import { type Calibration, detached } from './fusion/calibration.js';
import type { FilterStatus } from './fusion/filter-status.js';
import { Monitor } from './health/monitor.js';
import { repairOf } from './health/repairs.js';
import { reportHealth } from './health/report.js';
import { ImageFrontEnd } from './input/image-front-end.js';
import { createImuAssembly, ImuAssembly, isAssembledAlike } from './input/imu-assembly.js';
import { ImuOrder } from './input/imu-order.js';
import { accelOf, gyroOf } from './input/imu-reading.js';
import { InputStage } from './input/input-stage.js';
import { restartAfter, restartAfterRepair, stateAtPlace } from './input/restarts.js';
import type { EstimatorOptions } from './options.js';
import { describeCalibratedRig, describeCalibration } from './output/calibration-report.js';
import type { PosePage } from './output/pose-page.js';
import { publishedAnchor, publishedMap, reportPose } from './output/pose-report.js';
import { Pipeline } from './pipeline.js';
import { traitsOf } from './sensors/index.js';
import type { DraftOptions } from './snapshot/draft-options.js';
import { createMemory, type Memory } from './snapshot/memory.js';
import { decodeSnapshot, draftSnapshot, encodeSnapshot } from './snapshot/snapshot.js';
import type { ImuReading } from './state/propagate.js';

/** Packets in, poses and events out. It is synchronous and pure: the same packets in the same order give the same bits. */
export class Estimator {
  /** Hands a snapshot's memory to the constructor. */
  static #restoring?: Memory;

  readonly #memory: Memory;
  readonly #context: RigContext;
  readonly #life: LifeCycle;
  readonly #imuOrder: ImuOrder;
  readonly #input: InputStage;
  readonly #monitor: Monitor;
  readonly #pipeline: Pipeline;
  #imuAssembly?: ImuAssembly;
  #check: (value: unknown) => Packet;

  /** Throws an InputError for a bad rig. */
  constructor(rig: RigInput | Rig, options: EstimatorOptions = {}) {
    const parsed = Estimator.#restoring?.context.rig ?? parseRig(rig);
    this.#memory = Estimator.#restoring ?? createMemory(parsed, parsed.origin ?? options.origin);
    Estimator.#restoring = undefined;
    Object.assign(this.#memory.life.calibrations, options.calibrations);
    this.#context = new RigContext(this.#memory.context, traitsOf);
    if (options.map) this.#context.useMap(options.map);
    if (options.observer) filterObservers.set(this.#context, options.observer);
    this.#life = new LifeCycle(this.#context, this.#memory.life);
    this.#check = packetChecker(parsed);
    const [context, life] = [this.#context, this.#life];
    const { imuName } = context;
    const { onInnovation, onScan } = options;
    // A scan between a jump and its event would seem to be in the frame from before that jump.
    const isAnnounced = ({ events }: FilterStatus): boolean => ![...events, ...context.memory.events].some(isMilestone);
    context.onScan =
      onScan &&
      ((report, filter) => filter === life.leader?.status && isAnnounced(life.leader.status) && onScan(report));
    context.onInnovation = onInnovation && ((report, filter) => filter === life.leader?.status && onInnovation(report));
    const monitor = (this.#monitor = new Monitor(context, life, this.#memory.monitor));
    this.#imuOrder = new ImuOrder(this.#memory.imuOrder, context.memory.arrivals[imuName], {
      next: (reading) => this.#pipeline.advance(reading),
      drop: (outcome, samples) => life.count(imuName, outcome, samples),
      interrupt: (step) => {
        this.#pipeline.finish();
        this.#restart(restartAfter(step, imuName, life.leader));
      },
    });
    const images = new ImageFrontEnd(context, this.#memory.images, {
      calibrationOf: (sensor) => life.calibrationOf(sensor),
      next: (tracks) => {
        life.accept(tracks);
        monitor.noteAccepted(tracks);
      },
      drop: (sensor, outcome) => life.count(sensor, outcome),
    });
    const newest = (): number | undefined => this.#memory.imuOrder.newest;
    this.#input = new InputStage({ context, life, images, monitor, newest }, this.#memory.stampOutliers);
    this.#pipeline = new Pipeline({ context, life, images, monitor, input: this.#input }, this.#memory, options);
    this.#assembleImu(this.#memory.imuAssembly);
  }

  /** An estimator that goes on exactly as the one that made the snapshot. Throws an InputError for a bad one. */
  static restore(snapshot: Uint8Array, options?: EstimatorOptions): Estimator {
    const memory = decodeSnapshot(snapshot);
    Estimator.#restoring = memory;
    return new Estimator(memory.context.rig, options);
  }

  /** A copy of the rig in force, with its defaults. */
  get rig(): Rig {
    return structuredClone(this.#context.rig);
  }

  /** Where the frame of `pose()` lies on the Earth, if it does: the origin of `enu` with a yaw of 0, or the map's anchor. */
  get anchor(): MapAnchor | undefined {
    const { leader } = this.#life;
    return leader && publishedAnchor(leader);
  }

  /** Whether a stepwise estimator has work left. Any call that changes or stores the estimator finishes that first. */
  get isBusy(): boolean {
    return this.#pipeline.isBusy;
  }

  step(): void {
    this.#pipeline.step();
  }

  /** A bad packet throws an InputError and changes nothing. Late, early or gated ones are counted in `health()`. */
  push(packet: Packet): void {
    this.#pipeline.finish();
    const checked = this.#check(packet);
    const { sensor } = checked;
    if (sensor === this.#context.imuName) this.#pushImu(checked);
    else this.#input.push(checked);
    this.#pipeline.endPacket(sensor);
  }

  /** Tells health of a packet that `push`, or a reader before it, has refused with `error`. No pose depends on this. */
  noteRefusal(packet: unknown, error: InputError): void {
    this.#pipeline.finish();
    this.#monitor.noteRefusal(packet, error);
    this.#pipeline.emitEvents();
  }

  /** Integrates the IMU samples that are waiting for later ones. */
  flush(): void {
    this.#pipeline.finish();
    this.#imuAssembly?.flush();
    this.#imuOrder.flush();
    this.#pipeline.finishUnlessStepwise();
  }

  /** The pose at the newest IMU sample, with all that has been fused so far. */
  pose(): Pose | undefined {
    const { leader, filters, isReplaying } = this.#life;
    if (isReplaying) return undefined;
    const { odom } = this.#memory;
    return leader && odom && reportPose(leader, odom, headingSpread(filters), this.#life.rivalOffsets);
  }

  /** For the server: adds what `pose()` would now be built from to a page, which costs far less than building it. */
  capturePose(page: PosePage): void {
    const { leader, filters } = this.#life;
    const { odom } = this.#memory;
    if (leader && odom) page.add(leader, odom, headingSpread(filters), this.#life.rivalOffsets);
  }

  health(): Health {
    const health = reportHealth(this.#context, this.#life, this.#monitor, {
      t: this.#memory.imuOrder.newest,
      queued: (sensor) =>
        sensor === this.#context.imuName
          ? this.#imuOrder.waiting + (this.#imuAssembly?.waiting ?? 0)
          : this.#input.waiting(sensor),
    });
    return this.#life.isReplaying ? { ...health, status: 'initializing' } : health;
  }

  /**
   * x, y, z of each point of the local map that scans have built, in the frame of the poses. Empty while there is none.
   */
  map(): Float32Array {
    const { leader } = this.#life;
    return leader ? publishedMap(leader) : new Float32Array(0);
  }

  /** Changes the rig in mid-run by a JSON Merge Patch. Throws an InputError, and then changes nothing. */
  configure(patch: RigPatch): void {
    this.#pipeline.finish();
    this.#change(changeByPatch(this.#context.rig, patch));
  }

  /** Moves over to new content for the rig's map, without a reset. */
  useMap(map: StoredMap): void {
    this.#pipeline.finish();
    this.#context.useMap(map);
  }

  calibration(): CalibrationReport {
    return describeCalibration(this.#context, this.#life);
  }

  /** The `rig` of `calibration()`, without the cost of the rest. */
  calibratedRig(): Rig {
    return describeCalibratedRig(this.#context, this.#life);
  }

  /** Copies of these sensors' estimates and sigmas, for the option `calibrations` of another estimator. */
  calibrationsOf(sensors: readonly string[]): Record<string, Calibration> {
    const life = this.#life;
    const copyOf = (name: string): Calibration =>
      life.leader ? detached(life.calibrationOf(name), life.leader.state) : unboxedClone(life.calibrationOf(name));
    return Object.fromEntries(sensors.map((name) => [name, copyOf(name)]));
  }

  /** Sets values and priors. Throws an InputError, and then changes nothing. */
  setCalibration(update: CalibrationUpdate): void {
    this.#pipeline.finish();
    this.#change(changeByCalibration(this.#context, this.#life, update));
  }

  /** Starts again, from the given state or by itself. The calibration survives, and the clock may start anywhere. */
  reset(request?: ResetRequest): void {
    this.#pipeline.finish();
    const stated = parseReset(request, this.#context.rig);
    const { leader } = this.#life;
    // A pose in the map, as from a click, says nothing of the tilt or the motion, which the filter knows.
    const isPlaceAlone = stated?.frame === 'map' && request?.velocity === undefined && stated.t === undefined;
    const given = isPlaceAlone && leader?.poseStatus === 'tracking' ? stateAtPlace(leader, stated) : stated;
    if (given) this.#monitor.noteGivenState(given);
    this.#restart({ reason: 'requested', message: 'A reset was asked for', given });
    this.#dropWaitingSamples();
    this.#monitor.check();
    this.#pipeline.emitEvents();
  }

  snapshot({ prefix }: { prefix?: Uint8Array } = {}): Uint8Array {
    this.#pipeline.finish();
    return encodeSnapshot(this.#memory, prefix);
  }

  /** For the server: a snapshot that lacks its checksum, which `sealSnapshot` adds on another thread. */
  draftSnapshot(options: DraftOptions): Uint8Array {
    this.#pipeline.finish();
    return draftSnapshot(this.#memory, options);
  }

  #change(change: RigChange): void {
    const [context, life, monitor] = [this.#context, this.#life, this.#monitor];
    const { statedImu, imuName } = context;
    const { sensors, restart } = repairOf(context, life, monitor.diagnoses, change);
    // The old filter ends under the old rig, since its states belong to that rig's sensors.
    if (restart) this.#restart(restartAfterRepair(life, restart.sensor, restart.keepsState));
    changeRig(context, life, change, sensors);
    this.#check = packetChecker(context.rig);
    if (sensors.includes(imuName)) {
      this.#dropWaitingSamples();
      context.forgetImuReadings();
    } else if (!isAssembledAlike(statedImu, context.statedImu)) {
      this.#imuAssembly?.flush();
      this.#pipeline.finish();
      this.#assembleImu();
    }
    monitor.noteChange(sensors);
    monitor.check();
    this.#pipeline.emitEvents();
  }

  #dropWaitingSamples(): void {
    this.#life.count(this.#context.imuName, 'reset', this.#imuAssembly?.waiting ?? 0);
    this.#assembleImu();
    this.#imuOrder.restart();
  }

  /** Sets up what makes whole samples of the IMU's packets, if the rig needs that. */
  #assembleImu(memory = createImuAssembly(this.#context.statedImu)): void {
    const context = this.#context;
    if (memory) this.#memory.imuAssembly = memory;
    else this.#memory.imuAssembly &&= undefined;
    this.#imuAssembly =
      memory &&
      new ImuAssembly(memory, {
        context,
        monitor: this.#monitor,
        next: (reading) => this.#imuOrder.push(reading, context.settings.window),
        drop: (outcome, samples) => this.#life.count(context.imuName, outcome, samples),
      });
  }

  /** Restarts the filter and forgets all stamps, so that the next packet may have any time. */
  #restart(restart: Restart): void {
    this.#life.restart(restart, this.#pipeline.now);
    this.#input.restart();
    Object.values(this.#context.memory.arrivals).forEach(forgetStamps);
  }

  #pushImu(halves: Pick<ImuPacket, 'sensor' | 't'> & Partial<ImuPacket>): void {
    const { t } = halves;
    const { statedImu, settings } = this.#context;
    // An IMU's samples are counted by its gyro.
    if (halves.gyro) this.#monitor.noteImuArrival(t, halves.gyro);
    const gyro = halves.gyro && gyroOf(halves.gyro, statedImu);
    const accel = halves.accel && accelOf(halves.accel, statedImu);
    if (this.#imuAssembly) this.#imuAssembly.push(t, gyro, accel);
    else this.#imuOrder.push({ t, gyro, accel } as ImuReading, settings.window);
  }
}
