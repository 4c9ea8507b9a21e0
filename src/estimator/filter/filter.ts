import { SAME_INSTANT } from '../../math/time.js';
import type { Pose } from '../../protocol/messages.js';
import { sensorsOfType } from '../../protocol/rig.js';
import type { Packet } from '../../protocol/sensors/index.js';
import { type AlignmentMemory, createAlignmentMemory, FrameAlignment } from '../alignment/frame-alignment.js';
import { hasLostNoise } from '../context/imu-screen.js';
import type { RigContext } from '../context/rig-context.js';
import { calibrateIfNeeded } from '../fusion/auto-calibration.js';
import { attached, type Calibration, isCalibrating } from '../fusion/calibration.js';
import { earthRateOf, followEarthRotation } from '../fusion/earth-rotation.js';
import { createExcitation, type Excitation, informationOf, measureExcitation } from '../fusion/excitation.js';
import { isExcluded, isSurelyMoving } from '../fusion/faults/sources.js';
import { driftVariance, type FilterParts } from '../fusion/filter-parts.js';
import type { FilterStatus } from '../fusion/filter-status.js';
import { attachImuScale } from '../fusion/imu-calibration.js';
import { addLeverNoise } from '../fusion/lever-noise.js';
import { type MapGroup, modesToFreeze } from '../fusion/observability-guard.js';
import { createSensorRecord, type SensorRecord } from '../fusion/sensor-record.js';
import { Updater } from '../fusion/updater.js';
import type { InitialEstimate, Start } from '../init/start.js';
import { createLocalizerMemory, Localizer, type LocalizerMemory } from '../localization/localizer.js';
import { typeOf } from '../sensors/index.js';
import type { Sensor } from '../sensors/sensor.js';
import { createStandstillMemory, Standstill, type StandstillMemory } from '../standstill/standstill.js';
import { part, totalVariance } from '../state/covariance.js';
import { walkParameters } from '../state/parameters.js';
import type { ImuReading } from '../state/propagate.js';
import { createState, partOf, type State } from '../state/state.js';
import { SHORTEST_GAP } from '../trajectory/gap.js';
import type { Marks } from '../trajectory/substitute.js';
import { Trajectory, type TrajectoryMemory } from '../trajectory/trajectory.js';
import { filterObservers } from './observer.js';

export interface FilterMemory {
  readonly trajectory: TrajectoryMemory;
  readonly status: FilterStatus;
  readonly records: Record<string, SensorRecord>;
  readonly sensors: Record<string, unknown>;
  readonly alignment: AlignmentMemory;
  readonly standstill: StandstillMemory;
  readonly excitation: Excitation;
  /** Only a rig with a map has one. */
  localizer?: LocalizerMemory;
}

/** What a filter is made from. */
export interface FilterCore extends Pick<FilterMemory, 'status' | 'records'> {
  state: State;
}

/** A new filter counts as tracking for this many seconds before any measurement is fused. */
const FRESH_SECONDS = 1.5;
/** The linearisation does not hold for a tilt with a larger sigma, in radians. */
const LARGEST_TILT_SIGMA = 0.25;

/** One running filter: the trajectory and the sensors that correct it. */
export class Filter implements FilterParts {
  readonly context: RigContext;
  readonly memory: FilterMemory;
  readonly state: State;
  readonly status: FilterStatus;
  readonly records: Record<string, SensorRecord>;
  readonly trajectory: Trajectory;
  readonly alignment: FrameAlignment;
  readonly standstill: Standstill;
  readonly localizer?: Localizer;
  readonly #sensors = new Map<string, Sensor>();
  /** The sensors that are switched on. */
  readonly #active = new Map<string, Sensor>();
  /** The same sensors, as a list that is quicker to go through for each IMU sample. */
  #activeList: Sensor[] = [];

  static start(
    context: RigContext,
    start: Start,
    estimate: InitialEstimate,
    first: ImuReading,
    calibrations: Record<string, Calibration>,
  ): Filter {
    const state = createState(estimate, estimate.sigma);
    const status: FilterStatus = {
      epoch: start.t,
      frame: start.frame,
      isAligned: start.isAligned,
      ...(start.isTurned && { isTurned: true }),
      isYawHypothesis: start.estimates.length > 1 || start.pivot !== undefined,
      ...(start.pivot && { pivot: start.pivot }),
      logLikelihood: estimate.logPrior ?? 0,
      aidedUntil: FRESH_SECONDS,
      aidedVariance: totalVariance(state.covariance, partOf(state.imu, 'position')),
      atRest: false,
      isGiven: false,
      probationUntil: 0,
      screensImu: false,
      events: [],
      jumps: 0,
    };
    const records = context.aiding.map(
      ([name]) => [name, createSensorRecord(attached(calibrations[name], state))] as const,
    );
    attachImuScale(state, calibrations[context.imuName].intrinsics);
    return Filter.around(
      context,
      { state, status, records: Object.fromEntries(records) },
      { t: 0, gyro: first.gyro, accel: first.accel },
      start.atRest,
    );
  }

  /**
   * A filter with no clones, landmarks or maps yet.
   * @param first the IMU's reading at the state's time
   */
  static around(
    context: RigContext,
    { state, status, records }: FilterCore,
    first: ImuReading,
    isAtRest = false,
  ): Filter {
    const earthRate = earthRateOf({ context, status });
    if (earthRate) state.earthRate = earthRate;
    const sensors: FilterMemory['sensors'] = {};
    for (const [name, config] of context.aiding) {
      const type = typeOf(config);
      const [[firstOfType]] = sensorsOfType(context.rig, config.type);
      sensors[name] = type.sharesMemory && firstOfType !== name ? sensors[firstOfType] : type.createMemory();
    }
    return new Filter(context, {
      trajectory: Trajectory.createMemory(state, first),
      status,
      records,
      sensors,
      alignment: createAlignmentMemory(),
      standstill: createStandstillMemory(isAtRest ? first.t : undefined),
      excitation: createExcitation(),
    });
  }

  constructor(context: RigContext, memory: FilterMemory) {
    this.context = context;
    this.memory = memory;
    this.state = memory.trajectory.state;
    this.status = memory.status;
    this.records = memory.records;
    this.trajectory = new Trajectory(context, memory.trajectory);
    this.alignment = new FrameAlignment(this, memory.alignment);
    this.standstill = new Standstill(this, memory.standstill);
    if (context.rig.map !== undefined)
      this.localizer = new Localizer(this, this.alignment, (memory.localizer ??= createLocalizerMemory()));
    filterObservers.get(context)?.noteFilter(this);
    this.followRig();
  }

  get poseStatus(): Pose['status'] {
    const { now } = this.trajectory;
    if (now <= this.status.aidedUntil) return now < this.status.probationUntil ? 'deadReckoning' : 'tracking';
    return driftVariance(this) > this.context.settings.lostSigma ** 2 ? 'lost' : 'deadReckoning';
  }

  waiting(sensor: string): number {
    const waiting = this.#sensors.get(sensor)?.waiting;
    return waiting === undefined ? 0 : waiting - (this.records[sensor].counts.precounted ?? 0);
  }

  sensor(name: string): Sensor | undefined {
    return this.#sensors.get(name);
  }

  /** x, y, z of each point of the largest local map of each type's first sensor, in the world; empty if none does. */
  map(): Float32Array {
    const firstOfType = new Map<string, Sensor>();
    for (const [name, sensor] of [...this.#sensors].reverse())
      firstOfType.set(this.context.rig.sensors[name].type, sensor);
    const maps = [...firstOfType.values()].map((sensor) => sensor.map?.() ?? new Float32Array(0));
    return maps.reduce((most, map) => (map.length > most.length ? map : most), new Float32Array(0));
  }

  /** Creates the sensors anew from the rig in force. A sensor that is switched off drops its waiting packets. */
  followRig(): void {
    const updaters = this.context.aiding.map(([name]) => new Updater(name, this));
    const isOn = ({ name, config }: Updater): boolean =>
      config.enabled && !(typeOf(config).hasLargePackets && isExcluded(this, name));
    this.#active.clear();
    for (const updater of updaters) {
      const { name, config } = updater;
      const siblings = updaters.filter((other) => other.config.type === config.type && isOn(other));
      const trace = this.standstill.traceOf(name);
      const sensor = typeOf(config).create(updater, this.memory.sensors[name], {
        alignment: this.alignment,
        localizer: this.localizer,
        siblings,
        trace,
      });
      this.#sensors.set(name, sensor);
      if (isOn(updater)) this.#active.set(name, sensor);
      else {
        updater.count(config.enabled ? 'gated' : 'disabled', sensor.waiting);
        sensor.forget?.();
      }
    }
    this.#activeList = [...this.#active.values()];
  }

  /** Takes an aiding packet, and fuses it at once if the IMU has passed its time. */
  accept(packet: Packet): void {
    const sensor = this.#active.get(packet.sensor);
    if (!sensor) {
      const updater = new Updater(packet.sensor, this);
      updater.count('gated');
      return updater.noteRejectedMotion();
    }
    this.trajectory.wantClone();
    sensor.accept?.(packet);
    sensor.fuse?.();
  }

  /** Advances the filter to an IMU sample, which has the IMU screen's `marks`. */
  advance({ t, gyro, accel }: ImuReading, marks: Marks = 0): void {
    const { trajectory, status } = this;
    const dt = t - status.epoch - trajectory.now;
    if (dt < SAME_INSTANT) return;
    const reading = { t: t - status.epoch, gyro, accel };
    if (marks && hasLostNoise(this.context.memory.imuScreen) && isSurelyMoving(this.state)) status.screensImu = true;
    if (dt > SHORTEST_GAP) this.#bridgeTo(reading);
    this.#step(reading, status.screensImu ? marks : 0);
  }

  #bridgeTo(reading: ImuReading): void {
    for (const bridged of this.trajectory.bridgeTo(reading)) this.#step(bridged, 0, true);
  }

  /** @param isBridged the reading was interpolated to cross a gap, and so is no evidence of a standstill */
  #step(reading: ImuReading, marks: Marks, isBridged = false): void {
    const { trajectory } = this;
    const { gyro, accel } = reading;
    const dt = reading.t - trajectory.now;
    if (!marks && this.memory.trajectory.substitution?.to === trajectory.now) this.#checkTilt();
    trajectory.advance(reading, marks);
    if (this.status.wrongLever) addLeverNoise(this, dt);
    const isCloned = trajectory.cloneIfDue();
    if (isCloned) this.#followClone();
    if (isCalibrating(this.state)) {
      measureExcitation(this.memory.excitation, gyro, accel, dt);
      if (isCloned) this.#guardCalibration();
    }
    const sensors = this.#activeList;
    for (let k = 0; k < sensors.length; k++) sensors[k].fuse?.();
    this.standstill.followImu(dt);
    if (isCloned) this.#constrainClone(isBridged);
    this.#checkSanity();
  }

  /** Advances what changes too slowly to need every IMU sample. */
  #followClone(): void {
    const dt = this.trajectory.lastCloneInterval;
    walkParameters(this.state, dt);
    followEarthRotation(this, dt);
    calibrateIfNeeded(this);
  }

  #constrainClone(isBridged: boolean): void {
    if (!isBridged) this.standstill.decide(this.#active);
    for (const sensor of this.#activeList) sensor.cloned?.();
    this.trajectory.slide();
  }

  #guardCalibration(): void {
    const { state, context, records, memory } = this;
    const information = informationOf(memory.excitation, context.imu);
    const mapGroups = new Map<string, MapGroup>();
    for (const [name, config] of context.aiding.filter(([, { enabled }]) => enabled)) {
      const type = typeOf(config);
      const key = `${config.type} ${type.mapGroupOf?.(name, config) ?? name}`;
      const members = [...(mapGroups.get(key)?.members ?? []), records[name].calibration];
      const { isRollingFrame } = context.traitsOf(name);
      mapGroups.set(key, { members, mainState: context.mainStateOf(name), isRollingFrame, noiseBias: type.noiseBias });
    }
    state.frozen = modesToFreeze(state, [...mapGroups.values()], information);
  }

  /** When the IMU comes back, a filter that has lost the direction of gravity cannot use it. */
  #checkTilt(): void {
    const { covariance, imu } = this.state;
    if (totalVariance(covariance, part(partOf(imu, 'rotation'), 0, 2)) < LARGEST_TILT_SIGMA ** 2) return;
    const sensor = this.context.imuName;
    this.status.failure = { reason: 'imu_gap', sensor, message: `The tilt was lost while ${sensor} was frozen` };
  }

  #checkSanity(): void {
    const { state, status } = this;
    const { p, block } = state.imu;
    // The covariance changes only when its transition is applied.
    const variance = state.transition.seconds === 0 ? totalVariance(state.covariance, block) : 0;
    if (!Number.isFinite(p[0] + p[1] + p[2] + variance)) {
      status.failure = { message: 'The estimate stopped being finite' };
    }
  }
}
