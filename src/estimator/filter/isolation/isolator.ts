// Decides who is wrong. A gate can only say that a sensor and the filter disagree, and by then the filter may have followed
// the faulty one. So when a disagreement lasts, the filter is forked from a checkpoint before it, once for each hypothesis,
// and the fork in which the sensors agree is published. If none does, and nothing backs the filter, it starts again.
import { last } from '../../../math/time.js';
import { distance, type Vec3 } from '../../../math/vec3.js';
import type { AidingConfig, Packet } from '../../../protocol/sensors/index.js';
import { periodOf } from '../../context/arrivals.js';
import { isDisagreeing } from '../../fusion/faults/agreement.js';
import {
  agreementOf,
  backedAt,
  isBacked,
  isExcluded,
  isFrozen,
  markedAt,
  misfitOf,
  sinceOf,
  type Source,
  sourcesOf,
} from '../../fusion/faults/sources.js';
import type { FilterStatus } from '../../fusion/filter-status.js';
import { typeOf } from '../../sensors/index.js';
import type { ImuReading } from '../../state/propagate.js';
import type { Marks } from '../../trajectory/substitute.js';
import type { Filter } from '../filter.js';
import type { Solution } from '../solution.js';
import { type Checkpoint, takeCheckpoint } from './checkpoint.js';
import { exclusionCost, type Hypothesis, hypothesesFor, isLearningNoise, isUnbelievable } from './hypotheses.js';
import { logPacket, logSample } from './input-log.js';
import { Trial, type TrialMemory } from './trial.js';

export interface IsolationMemory {
  /** The oldest first. There are none while the heading is a hypothesis. */
  checkpoints: Checkpoint[];
  trial?: TrialMemory;
  /** The filter's times of the last review and of the next trial, and the seconds that a fruitless trial delays the next. */
  reviewedAt: number;
  nextTrialAt: number;
  pause: number;
  /** Believing the sources that disagree has been tried, and did not make the sensors agree. */
  isUnexplained: boolean;
}

/** A checkpoint is taken after this many seconds or inputs, and this many are kept. */
const CHECKPOINTS = { seconds: 2, inputs: 4000, most: 5 };
/** Seconds by which a fault may precede the first measurement that shows it. */
const ONSET_MARGIN = 1.5;
const SECONDS_BETWEEN_REVIEWS = 0.1;
/** The longest trial in seconds. It is longer while a source may yet return, or a fork is being aligned. */
const LONGEST_TRIAL = { usual: 15, waiting: 60 };
const PAUSE = { least: 1, most: 30 };
/** No robot keeps up a higher mean acceleration, in m/s², for `recoverAfter` seconds. */
const MOST_ACCELERATION = 5;
const MOST_NOISE_SCALE = 2;
/** A source that has not been judged for this many seconds no longer disagrees. */
const SILENCE = 5;

export const createIsolationMemory = (): IsolationMemory => ({
  checkpoints: [],
  reviewedAt: 0,
  nextTrialAt: 0,
  pause: 0,
  isUnexplained: false,
});

export class FaultIsolator {
  /** The solution that the user sees. */
  published: Solution;
  readonly #memory: IsolationMemory;
  #trial?: Trial;

  constructor(memory: IsolationMemory, published: Solution) {
    this.#memory = memory;
    this.published = published;
    this.#trial = memory.trial && new Trial(memory.trial, published);
  }

  get isVerdictPending(): boolean {
    const { leader } = this.published;
    if (this.#trial) return this.#trial.memory.backlog !== undefined || this.#trial.isRescaleLeading;
    return leader.status.isAligned && isLearningNoise(leader, complainantsOf(leader));
  }

  /** Offsets from the published position whose squares sum to the spread of the undecided forks. */
  offsets(): Vec3[] | undefined {
    return this.#trial?.offsets();
  }

  /** Drops the checkpoints and any trial, which a change of the rig has made invalid, and starts from the present. */
  restart(): void {
    const { leader } = this.published;
    this.#trial = this.#memory.trial = undefined;
    this.#memory.checkpoints = leader.status.isYawHypothesis ? [] : [takeCheckpoint(leader)];
  }

  accept(packet: Packet): void {
    this.published.accept(packet);
    const { checkpoints } = this.#memory;
    const log = checkpoints.length > 0 && last(checkpoints).log;
    const { rig, memory } = this.published.leader.context;
    const type = typeOf(rig.sensors[packet.sensor] as AidingConfig);
    if (log && log.count < 2 * CHECKPOINTS.inputs) {
      const logged = type.hasLargePackets ? type.forReplay?.(packet, periodOf(memory.arrivals[packet.sensor])) : packet;
      if (logged) logPacket(log, logged);
    }
    this.#trial?.follow(packet);
  }

  advance(reading: ImuReading, marks: Marks): void {
    const memory = this.#memory;
    this.published.advance(reading, marks);
    if (memory.checkpoints.length > 0) logSample(last(memory.checkpoints).log, reading, marks);
    this.#trial?.follow({ reading, marks });
    const { trajectory, status } = this.published.leader;
    if (trajectory.now - memory.reviewedAt < SECONDS_BETWEEN_REVIEWS && !status.failure) return;
    memory.reviewedAt = trajectory.now;
    this.#review();
    this.#keepCheckpoints();
  }

  #keepCheckpoints(): void {
    const { checkpoints } = this.#memory;
    const { leader } = this.published;
    const { status, trajectory } = leader;
    const newest = checkpoints.at(-1);
    // A fork from before an alignment would have to leave the frame that the user has been given.
    const isNewFrame = newest && (newest.isAligned !== status.isAligned || newest.isTurned !== status.isTurned);
    if (status.isYawHypothesis || isNewFrame) checkpoints.length = 0;
    const isDue =
      !newest || trajectory.now - newest.reading.t >= CHECKPOINTS.seconds || newest.log.count >= CHECKPOINTS.inputs;
    if (status.isYawHypothesis || (!isDue && checkpoints.length > 0)) return;
    if (checkpoints.push(takeCheckpoint(leader, newest)) > CHECKPOINTS.most) checkpoints.shift();
  }

  #review(): void {
    const memory = this.#memory;
    if (this.#trial) this.#reviewTrial(this.#trial);
    const { leader } = this.published;
    const { status, trajectory } = leader;
    if (status.screensImu && !this.#trial && trajectory.now - markedAt(leader) > CHECKPOINTS.seconds * CHECKPOINTS.most)
      status.screensImu = false;
    const complainants = complainantsOf(leader);
    if (complainants.length === 0) {
      memory.nextTrialAt = memory.pause = 0;
      memory.isUnexplained = false;
    } else if (!this.#trial && trajectory.now >= memory.nextTrialAt && !isLearningNoise(leader, complainants))
      this.#openTrial(complainants);
    status.failure ??= this.#failureOf(complainants);
  }

  #reviewTrial(trial: Trial): void {
    const memory = this.#memory;
    trial.decide();
    if (trial.published !== this.published) {
      this.published = trial.published;
      // The checkpoints are those of the filter that was wrong.
      memory.checkpoints = [];
    }
    memory.isUnexplained ||= trial.memory.isBeliefRefuted;
    const { leader } = this.published;
    const isCalm = sourcesOf(leader).every((source) => !agreementOf(leader, source).disagreement);
    const mayReturn = trial.hypothesis.admit !== undefined && trial.hypothesis.admit.by !== 'trial';
    const isSlow = ({ admit }: Hypothesis): boolean =>
      admit?.by === 'alignment' || (admit?.sources[0].state === 'height' && isBacked(leader, admit.sources[0]));
    const isWaiting = mayReturn || trial.rivals.some(({ hypothesis }) => isSlow(hypothesis));
    const age = leader.trajectory.now - trial.memory.openedAt;
    const isOver =
      trial.isExhausted ||
      (isCalm && !mayReturn && !trial.memory.backlog && !trial.isRescaleAhead) ||
      age > LONGEST_TRIAL[isWaiting ? 'waiting' : 'usual'];
    if (!isOver) return;
    this.#trial = memory.trial = undefined;
    this.#pause();
  }

  #pause(): void {
    const memory = this.#memory;
    memory.nextTrialAt = this.published.leader.trajectory.now + memory.pause;
    memory.pause = Math.min(Math.max(2 * memory.pause, PAUSE.least), PAUSE.most);
  }

  #openTrial(complainants: Source[]): void {
    const memory = this.#memory;
    const { leader } = this.published;
    const { checkpoints } = memory;
    memory.isUnexplained ||= leader.status.isYawHypothesis;
    const hypotheses = checkpoints.length > 0 ? hypothesesFor(leader, complainants) : [];
    if (hypotheses.length === 0) return;
    const fused = complainants.filter((source) => !agreementOf(leader, source).exclusion);
    const onset = Math.min(leader.trajectory.now, ...fused.map((source) => onsetOf(leader, source) - ONSET_MARGIN));
    const first = Math.max(
      checkpoints.findLastIndex(({ reading }) => reading.t <= onset),
      0,
    );
    const cost = fused.length > 0 ? 0 : Math.max(...complainants.map((source) => exclusionCost(leader, source)));
    this.#trial = Trial.open(this.published, hypotheses, cost, checkpoints.slice(first));
    memory.trial = this.#trial.memory;
  }

  #failureOf(complainants: Source[]): FilterStatus['failure'] {
    const { leader } = this.published;
    const { context, trajectory } = leader;
    const { recoverAfter } = context.settings;
    for (const source of this.#memory.isUnexplained ? complainants : []) {
      const { sensor, state } = source;
      const seconds = trajectory.now - sinceOf(leader, source);
      if (seconds < recoverAfter || state === 'height' || state === 'heading' || isUnbelievable(leader, sensor))
        continue;
      // A source that still fits now and then has outliers, which a new filter would meet too.
      const fittedAt = Math.max(agreementOf(leader, source).agreedAt, backedAt(leader, 'velocity'));
      if (fittedAt > trajectory.now - recoverAfter / 2) continue;
      // A filter that has just been adopted deserves its chance.
      if (
        this.#trial &&
        trajectory.now - this.#trial.memory.adoptedAt < recoverAfter / 2 &&
        this.#trial.hypothesis.exclude?.some((each) => each.sensor !== sensor)
      )
        continue;
      const message = `${sensor} disagreed with the filter for ${seconds.toFixed(1)} s, and no single fault explains that`;
      return { reason: 'rejected', sensor, message };
    }
    return this.#runaway();
  }

  /** A sensor whose noise scale has risen far enough fits any estimate. But a filter that has lost gravity gains speed as no robot does. */
  #runaway(): FilterStatus['failure'] {
    const { leader } = this.published;
    const { context, trajectory, records } = leader;
    const earlier = this.#memory.checkpoints.at(0);
    if (!earlier) return undefined;
    const gained = distance(trajectory.state.imu.v, earlier.imu.v);
    const seconds = trajectory.now - earlier.reading.t;
    // The checkpoints reach back only so far, however long recoverAfter is.
    const reach = CHECKPOINTS.seconds * (CHECKPOINTS.most - 1.5);
    if (seconds < Math.min(context.settings.recoverAfter, reach) || gained < MOST_ACCELERATION * seconds)
      return undefined;
    const isStrained =
      misfitOf(records) > earlier.misfit + 1 ||
      Object.values(records).some(({ noiseScale }) => noiseScale.factor > MOST_NOISE_SCALE);
    if (!isStrained || backedAt(leader, 'horizontalPosition') > earlier.reading.t) return undefined;
    return {
      message: `The speed ran away by ${gained.toFixed(0)} m/s in ${seconds.toFixed(1)} s, and no sensor bears that out`,
    };
  }
}

/** The sources whose disagreement has lasted, and that are still sending. */
export function complainantsOf(filter: Filter): Source[] {
  const complainants: Source[] = [];
  for (const source of sourcesOf(filter)) {
    const agreement = agreementOf(filter, source);
    if (!isDisagreeing(agreement) || filter.trajectory.now - agreement.judgedAt >= SILENCE) continue;
    if (source.state === filter.context.mainStateOf(source.sensor) || !isExcluded(filter, source.sensor))
      complainants.push(source);
  }
  return complainants;
}

/** When the trouble with a source may have begun: with its disagreement, or when any sensor froze. */
function onsetOf(filter: Filter, source: Source): number {
  const { context, status, trajectory } = filter;
  const frozen = context.aiding
    .filter(([sensor]) => isFrozen(filter, sensor))
    .map(([sensor]) => context.memory.repeats[sensor].since - status.epoch);
  const { gyro, accel } = context.memory.imuScreen;
  return Math.min(sinceOf(filter, source), trajectory.now - Math.max(gyro.seconds, accel.seconds), ...frozen);
}
