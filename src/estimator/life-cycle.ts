import { IDENTITY_TRANSFORM, toRows, type Transform } from '../math/se3.js';
import type { GivenState } from '../protocol/changes.js';
import type { ResetReason } from '../protocol/messages.js';
import type { Packet } from '../protocol/sensors/index.js';
import { Filter, type FilterMemory } from './filter.js';
import { type Calibration, calibrationOf, detached, isPlausible } from './fusion/calibration.js';
import { combine, count, createTally, type Outcome, type Tally } from './health/tally.js';
import { describeHeading } from './init/heading-fit.js';
import { headingSigma, mergeGuesses, rankGuesses, splitIntoGuesses } from './init/headings.js';
import { missingForHeading } from './init/missing-for-heading.js';
import { placeStart } from './init/seed.js';
import { type Launch, Starter, type StarterMemory } from './init/starter.js';
import { typeOf } from './sensors/index.js';
import type { Session } from './session.js';
import type { ImuReading } from './state/propagate.js';

export interface LifeCycleMemory {
  /** Either a starter or filters: one, or several guesses at the heading with the likeliest first. */
  starter?: StarterMemory;
  filters: FilterMemory[];
  lastSeen?: Transform;
  /** What the last filter left, for the next. */
  readonly calibrations: Record<string, Calibration>;
  /** The outcomes of packets that no running filter was given. */
  readonly tallies: Record<string, Tally>;
}

export interface Restart {
  reason: ResetReason;
  message: string;
  sensor?: string;
  /** The filter went wrong, so its calibration keeps its values but not their certainty. */
  isFailure?: boolean;
  given?: GivenState;
  /** Where the robot was last seen, if that is still the best guess. */
  lastSeen?: Transform;
}

/** Waits for a start, runs the filter, and starts again when it has to. */
export class LifeCycle {
  readonly #session: Session;
  readonly #memory: LifeCycleMemory;
  #starter?: Starter;
  #filters: Filter[];

  static createMemory(session: Session): LifeCycleMemory {
    return {
      starter: Starter.createMemory(session, session.rig.initialState),
      filters: [],
      calibrations: Object.fromEntries(
        session.aiding.map(([name, config]) => [name, calibrationOf(config, typeOf(config))]),
      ),
      tallies: Object.fromEntries(Object.keys(session.rig.sensors).map((name) => [name, createTally()])),
    };
  }

  constructor(session: Session, memory: LifeCycleMemory) {
    this.#session = session;
    this.#memory = memory;
    this.#starter = memory.starter && new Starter(session, memory.starter, memory);
    this.#filters = memory.filters.map((filter) => new Filter(session, filter));
  }

  get filters(): readonly Filter[] {
    return this.#filters;
  }

  get leader(): Filter | undefined {
    return this.#filters.length > 0 ? this.#filters[0] : undefined;
  }

  /** What is missing for a pose, or for the enu frame. */
  get waitingFor(): string | undefined {
    const { leader } = this;
    if (!leader) return this.#starter?.waitingFor;
    if (leader.standing.isGuess) return 'A turn or a change of speed, to find the heading.';
    return this.#session.hasGnss && !leader.standing.anchored ? missingForHeading(leader) : undefined;
  }

  get awaitsGivenState(): boolean {
    return this.#starter?.awaitsGivenState ?? false;
  }

  waiting(sensor: string): number {
    return (this.#starter ?? this.#filters[0]).waiting(sensor);
  }

  tallyOf(sensor: string): Tally {
    const { leader } = this;
    const earlier = this.#memory.tallies[sensor];
    return leader && sensor !== this.#session.imuName ? combine(earlier, leader.ports[sensor].tally) : earlier;
  }

  /** For packets that no filter was given. */
  count(sensor: string, outcome: Outcome, packets = 1): void {
    count(this.#memory.tallies[sensor], outcome, packets);
  }

  calibrationOf(sensor: string): Calibration {
    return this.leader?.ports[sensor].calibration ?? this.#memory.calibrations[sensor];
  }

  /** Takes note of sensors that were switched on or off. */
  followRig(): void {
    this.#starter?.followRig();
    for (const filter of this.#filters) filter.followRig();
  }

  accept(packet: Packet): void {
    this.#starter?.accept(packet);
    for (const filter of this.#filters) filter.accept(packet);
    this.#restartIfFailed();
  }

  advance(reading: ImuReading): void {
    if (!this.#starter) return this.#step(reading);
    const launch = this.#starter.advance(reading);
    if (launch) this.#launch(launch);
  }

  restart({ reason, message, sensor, isFailure = false, given, lastSeen }: Restart, t: number): void {
    const [session, memory, { leader }] = [this.#session, this.#memory, this];
    this.#starter?.dropUntil(Infinity, 'reset');
    if (leader) {
      for (const [name, config] of session.aiding) {
        memory.tallies[name] = this.tallyOf(name);
        count(memory.tallies[name], 'reset', leader.waiting(name));
        const { calibration } = leader.ports[name];
        const nominal = calibrationOf(config, typeOf(config));
        const isSpoiled = isFailure && !isPlausible(calibration, nominal);
        memory.calibrations[name] = isSpoiled ? nominal : detached(calibration, isFailure ? undefined : leader.state);
      }
      session.memory.resets++;
      session.announce({
        t,
        code: 'reset',
        reason,
        message: `${message}, so the filter starts again.`,
        ...(sensor && { sensor }),
      });
    }
    if (leader || reason !== 'imu_gap') memory.lastSeen = lastSeen;
    this.#setFilters([]);
    memory.starter = Starter.createMemory(session, given);
    this.#starter = new Starter(session, memory.starter, memory);
  }

  #setFilters(filters: Filter[]): void {
    this.#filters = filters;
    this.#memory.filters = filters.map(({ memory }) => memory);
  }

  /** Starts the filter in the past, and runs it over the data that the start was found in. */
  #launch({ start: found, first, readings, packets }: Launch): void {
    const [session, { lastSeen }] = [this.#session, this.#memory];
    const start = lastSeen ? placeStart(found, lastSeen) : found;
    this.#starter = this.#memory.starter = undefined;
    this.#setFilters(start.seeds.map((seed) => Filter.start(session, start, seed, first, this.#memory.calibrations)));
    session.announce({ t: readings[readings.length - 1].t, code: 'started', message: `Started ${start.how}.` });
    for (const packet of packets) this.accept(packet);
    // Not through advance(): should this filter fail already, the next start must not be sought in the middle of a replay.
    for (const reading of readings) {
      if (this.leader) this.#step(reading);
      else count(this.#memory.tallies[session.imuName], 'reset');
    }
  }

  #step(reading: ImuReading): void {
    const tally = this.#memory.tallies[this.#session.imuName];
    tally.fused++;
    tally.lastFused = reading.t;
    for (const filter of this.#filters) filter.advance(reading);
    if (this.#filters[0].anchor.isAdrift) this.#guessHeading(reading.t);
    else if (this.#filters[0].standing.isGuess) this.#weighGuesses(reading.t);
    this.#restartIfFailed();
  }

  #guessHeading(t: number): void {
    const { guesses, T_enu_local } = splitIntoGuesses(this.#filters[0]);
    this.#setFilters(guesses);
    if (!T_enu_local) return;
    this.#session.memory.resets++;
    const message = 'The position now follows the fixes, but the heading is not known yet.';
    this.#session.announce({ t, code: 'aligned', reason: 'heading', message, T_new_old: toRows(T_enu_local) });
  }

  #weighGuesses(t: number): void {
    const filters = rankGuesses(this.#filters);
    const sigma = headingSigma(filters);
    if (!(sigma <= this.#session.settings.headingSigma)) return this.#setFilters(filters);
    this.#setFilters([mergeGuesses(filters)]);
    const message = `Aligned to ENU; ${describeHeading(sigma)}.`;
    this.#session.announce({ t, code: 'aligned', reason: 'heading', message, T_new_old: toRows(IDENTITY_TRANSFORM) });
  }

  #restartIfFailed(): void {
    const { leader } = this;
    if (leader?.standing.failure)
      this.restart(
        { reason: 'diverged', ...leader.standing.failure, isFailure: true },
        leader.standing.epoch + leader.trajectory.now,
      );
  }
}
