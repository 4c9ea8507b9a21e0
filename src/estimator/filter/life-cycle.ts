import type { Transform } from '../../math/se3.js';
import type { Steps } from '../../math/steps.js';
import { last } from '../../math/time.js';
import type { Vec3 } from '../../math/vec3.js';
import type { GivenState } from '../../protocol/changes.js';
import type { ResetReason } from '../../protocol/messages.js';
import type { AidingConfig, Packet } from '../../protocol/sensors/index.js';
import { screenImu } from '../context/imu-screen.js';
import { combine, count, createPacketCounts, type Outcome, type PacketCounts } from '../context/packet-counts.js';
import { createRepeats, noteValues } from '../context/repeats.js';
import type { RigContext } from '../context/rig-context.js';
import { type Calibration, detached, isPlausible } from '../fusion/calibration.js';
import { doubtFirstGyroBias } from '../fusion/earth-rotation.js';
import { agreementOf, mainSourceOf, sourcesOf } from '../fusion/faults/sources.js';
import type { FilterStatus } from '../fusion/filter-status.js';
import { imuCalibrationIn, imuCalibrationOf } from '../fusion/imu-calibration.js';
import { forgetScatter } from '../fusion/sensor-record.js';
import { placeStart } from '../init/start.js';
import { type FoundStart, Starter, type StarterMemory } from '../init/starter.js';
import { startMethodOf, typeOf } from '../sensors/index.js';
import type { ImuReading } from '../state/propagate.js';
import type { Marks } from '../trajectory/substitute.js';
import { Filter, type FilterMemory } from './filter.js';
import { exclude, readmit } from './isolation/forks.js';
import { createIsolationMemory, FaultIsolator, type IsolationMemory } from './isolation/isolator.js';
import { nominalCalibration } from './nominal-calibration.js';
import { Solution } from './solution.js';
import { suspectsAfter } from './suspects.js';
import { missingForGlobalFrame } from './waiting-for.js';
import { positionOffsets } from './yaw-hypotheses.js';

export interface LifeCycleMemory {
  /** There is either a starter or at least one filter. Several filters are yaw hypotheses, the likeliest first. */
  starter?: StarterMemory;
  filters: FilterMemory[];
  isolation: IsolationMemory;
  /** The sensors that the last filter had left out, which the next does not start from. */
  suspects: string[];
  /** The stamp at which a filter last failed, and whether the one before it had failed shortly before. */
  failure?: { t: number; isRepeated: boolean };
  lastSeen?: Transform;
  /** By sensor: the calibration that the last filter ended with, for the next filter to start from. */
  readonly calibrations: Record<string, Calibration>;
  /** By sensor: the outcomes of the packets that the running filter was not given. */
  readonly packetCounts: Record<string, PacketCounts>;
}

export interface Restart {
  reason: ResetReason;
  message: string;
  sensor?: string;
  /** The filter diverged, so its calibration keeps the values but goes back to the prior sigmas. */
  isFailure?: boolean;
  given?: GivenState;
  /** Where the robot was last seen, if that is still the best guess. */
  lastSeen?: Transform;
}

/** Filters that fail within this many seconds of each other have one cause. */
const SAME_CAUSE_SECONDS = 60;
/** After such failures, a new filter must last this many times recoverAfter before it is `tracking`. */
const PROBATION = 2;
const NO_OFFSETS: readonly Vec3[] = [];

/** Waits for a start, runs the filter, and starts again when it has to. */
export class LifeCycle {
  readonly #context: RigContext;
  readonly #memory: LifeCycleMemory;
  readonly #imuCounts: PacketCounts;
  #starter?: Starter;
  #isolator?: FaultIsolator;
  #isReplaying = false;

  static createMemory(context: RigContext): LifeCycleMemory {
    return {
      starter: Starter.createMemory(context, context.rig.initialState),
      filters: [],
      isolation: createIsolationMemory(),
      suspects: [],
      calibrations: Object.fromEntries(
        Object.entries(context.rig.sensors).map(([name, config]) => [name, nominalCalibration(config)]),
      ),
      packetCounts: Object.fromEntries(Object.keys(context.rig.sensors).map((name) => [name, createPacketCounts()])),
    };
  }

  constructor(context: RigContext, memory: LifeCycleMemory) {
    this.#context = context;
    this.#memory = memory;
    this.#imuCounts = memory.packetCounts[context.imuName];
    this.#starter = memory.starter && this.#starterOf(memory.starter);
    if (memory.filters.length > 0)
      this.#isolator = new FaultIsolator(memory.isolation, new Solution(context, memory.filters));
  }

  get filters(): readonly Filter[] {
    return this.#isolator?.published.filters ?? [];
  }

  get leader(): Filter | undefined {
    return this.#isolator?.published.leader;
  }

  /** Offsets from the published position whose squares sum to the spread of the hypotheses that are still open. */
  get rivalOffsets(): readonly Vec3[] {
    if (this.leader?.status.isYawHypothesis) return positionOffsets(this.filters);
    return this.#isolator?.offsets() ?? NO_OFFSETS;
  }

  /** What is missing for a pose or for the global frame, in the user's terms. */
  get waitingFor(): string | undefined {
    const { leader } = this;
    return leader ? missingForGlobalFrame(leader) : this.#starter?.waitingFor;
  }

  /** Whether the published filter has replaced a part of the IMU's newest reading. */
  get isImuReplaced(): boolean {
    const { leader } = this;
    return leader !== undefined && leader.memory.trajectory.substitution?.to === leader.trajectory.now;
  }

  /** Whether it is too early to name a sensor: the forks are not ready, or a wrong scale leads but is not adopted yet. */
  get isVerdictPending(): boolean {
    return this.#isolator?.isVerdictPending ?? false;
  }

  /** Whether one filter runs. A search for a start, or many yaw hypotheses, can make an IMU sample far more costly. */
  get isSingle(): boolean {
    return this.#memory.filters.length === 1;
  }

  /** Whether new filters are still working through the data in which their start was found. */
  get isReplaying(): boolean {
    return this.#isReplaying;
  }

  get awaitsGivenState(): boolean {
    return this.#starter?.awaitsGivenState ?? false;
  }

  /** The state that the user gave, while the start from it is still to come. */
  get givenState(): GivenState | undefined {
    return this.#memory.starter?.given;
  }

  waiting(sensor: string): number {
    return (this.#starter ?? this.leader)?.waiting(sensor) ?? 0;
  }

  countsOf(sensor: string): PacketCounts {
    const { leader } = this;
    const earlier = this.#memory.packetCounts[sensor];
    return leader && sensor !== this.#context.imuName ? combine(earlier, leader.records[sensor].counts) : earlier;
  }

  /** Counts packets that no filter was given. */
  count(sensor: string, outcome: Outcome, packets = 1): void {
    count(this.#memory.packetCounts[sensor], outcome, packets);
  }

  calibrationOf(sensor: string): Calibration {
    const { leader } = this;
    if (!leader) return this.#memory.calibrations[sensor];
    if (sensor !== this.#context.imuName) return leader.records[sensor].calibration;
    return imuCalibrationIn(leader.state, imuCalibrationOf(this.#context.statedImu));
  }

  /** Applies a change of the rig to the starter and the filters. */
  followRig(): void {
    this.#starter?.followRig();
    // The change may be the repair, so every source gets a new chance.
    for (const filter of this.filters) {
      readmit(filter, sourcesOf(filter));
      delete filter.status.wrongLever;
    }
    this.#isolator?.restart();
  }

  /** Forgets what was learnt from sensors that the rig has misread until now. */
  forgetSensors(sensors: string[]): void {
    const [context, memory] = [this.#context, this.#memory];
    for (const name of sensors) {
      if (!this.leader) memory.calibrations[name] = nominalCalibration(context.rig.sensors[name]);
      memory.packetCounts[name].innovation = memory.packetCounts[name].innovations = 0;
      if (name === context.imuName) continue;
      context.memory.repeats[name] = createRepeats();
      for (const filter of this.filters) {
        forgetScatter(filter.records[name]);
        for (const source of sourcesOf(filter))
          if (source.sensor === name) agreementOf(filter, source).disagreement = undefined;
      }
    }
    // The repair explains the failures so far, so no other sensor is suspect.
    memory.suspects.length = 0;
    memory.failure = undefined;
  }

  accept(packet: Packet): void {
    const config = this.#context.rig.sensors[packet.sensor] as AidingConfig;
    noteValues(this.#context.memory.repeats[packet.sensor], packet, typeOf(config).channelOf?.(packet, config));
    this.#starter?.accept(packet);
    this.#isolator?.accept(packet);
    const status = this.leader?.status;
    if (status && status.events.length > 0) this.#publishEvents(status);
  }

  /** Only while `isSingle`. */
  advance(reading: ImuReading): void {
    this.#advanceFilters(reading, screenImu(this.#context.memory.imuScreen, reading));
  }

  *advanceInSteps(reading: ImuReading): Steps {
    const marks = screenImu(this.#context.memory.imuScreen, reading);
    if (!this.#starter) return yield* this.#advanceEachFilter(reading, marks);
    const found = yield* this.#starter.advance(reading);
    if (found) yield* this.#startFilters(found);
  }

  restart({ reason, message, sensor, isFailure = false, given, lastSeen }: Restart, t: number): void {
    const [context, memory, { leader }] = [this.#context, this.#memory, this];
    this.#starter?.dropUntil(Infinity, 'reset');
    if (leader) {
      for (const [name] of context.aiding) {
        memory.packetCounts[name] = this.countsOf(name);
        count(memory.packetCounts[name], 'reset', leader.waiting(name));
      }
      for (const [name, config] of Object.entries(context.rig.sensors)) {
        const calibration = this.calibrationOf(name);
        const nominal = nominalCalibration(config);
        const isSpoiled = isFailure && !isPlausible(calibration, nominal);
        memory.calibrations[name] = isSpoiled ? nominal : detached(calibration, isFailure ? undefined : leader.state);
      }
      memory.suspects = suspectsAfter(leader, reason, sensor);
      memory.failure = isFailure
        ? { t, isRepeated: t - (memory.failure?.t ?? -Infinity) < SAME_CAUSE_SECONDS }
        : undefined;
      context.memory.resets++;
      context.announce({
        t,
        code: 'reset',
        reason,
        message: `${message}, so the filter starts again.`,
        ...(sensor && { sensor }),
      });
    }
    if (leader || reason !== 'imu_gap') memory.lastSeen = lastSeen;
    this.#isolator = undefined;
    memory.filters = [];
    memory.isolation = createIsolationMemory();
    memory.starter = Starter.createMemory(context, given);
    this.#starter = this.#starterOf(memory.starter);
  }

  #starterOf(memory: StarterMemory): Starter {
    const { calibrations, packetCounts, suspects } = this.#memory;
    return new Starter(this.#context, memory, { calibrations, packetCounts, suspects, methodOf: startMethodOf });
  }

  /** Starts the filters at a past time, and replays the data in which the start was found. */
  *#startFilters({ start: unplaced, first, readings, packets }: FoundStart): Steps {
    const [context, memory] = [this.#context, this.#memory];
    const { lastSeen, suspects, failure } = memory;
    const start = lastSeen ? placeStart(unplaced, lastSeen) : unplaced;
    const isGiven = this.awaitsGivenState;
    this.#starter = memory.starter = undefined;
    memory.filters = start.estimates.map((estimate) => {
      const filter = Filter.start(context, start, estimate, first, memory.calibrations);
      filter.status.isGiven = isGiven;
      doubtFirstGyroBias(filter);
      if (failure?.isRepeated) filter.status.probationUntil = PROBATION * context.settings.recoverAfter;
      const leftOut = [...suspects, ...context.memory.misconfigured];
      exclude(
        filter,
        leftOut.map((sensor) => mainSourceOf(filter, sensor)),
        0,
      );
      return filter.memory;
    });
    const isolator = (this.#isolator = new FaultIsolator(memory.isolation, new Solution(context, memory.filters)));
    isolator.restart();
    const { t } = last(readings);
    const { events } = context.memory;
    const replayed = events.push({ t, code: 'started', message: `Started ${start.how}.` });
    this.#isReplaying = true;
    for (const packet of packets) {
      yield;
      isolator.accept(packet);
    }
    // The replay bypasses advance(): if the new filter fails at once, the search for another start must wait until the
    // replay ends.
    for (const reading of readings) {
      yield;
      if (this.leader) yield* this.#advanceEachFilter(reading, 0);
      else count(this.#imuCounts, 'reset');
    }
    this.#isReplaying = false;
    // What the replay found is news only now, after the start.
    for (const event of events.slice(replayed)) event.t = t;
  }

  /**
   * A step for each yaw hypothesis. The leader is last, so that the published state is whole between the steps, and a
   * filter that has reached the sample ignores it when `#advanceFilters` gives it again.
   */
  *#advanceEachFilter(reading: ImuReading, marks: Marks): Steps {
    for (const filter of this.filters.slice(1)) {
      filter.advance(reading, marks);
      yield;
    }
    this.#advanceFilters(reading, marks);
  }

  #advanceFilters(reading: ImuReading, marks: Marks): void {
    const counts = this.#imuCounts;
    counts.fused++;
    counts.lastFused = reading.t;
    const isolator = this.#isolator as FaultIsolator;
    isolator.advance(reading, marks);
    if (isolator.published.localize()) isolator.restart();
    this.#memory.filters = isolator.published.memory;
    const { status, trajectory } = isolator.published.leader;
    if (status.events.length > 0) this.#publishEvents(status);
    if (status.failure)
      this.restart({ reason: 'diverged', ...status.failure, isFailure: true }, status.epoch + trajectory.now);
  }

  #publishEvents(status: FilterStatus): void {
    this.#context.memory.resets += status.jumps;
    status.jumps = 0;
    for (const event of status.events.splice(0)) this.#context.announce(event);
  }
}
