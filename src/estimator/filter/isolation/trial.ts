// A bank of forks, one for each hypothesis, that run beside the published filter until one of them explains the disagreement.
// A candidate's score is its hypothesis's cost plus the seconds in which the sources that it fuses have disagreed with it.
import { scale, sub, type Vec3 } from '../../../math/vec3.js';
import { isDisagreeing } from '../../fusion/faults/agreement.js';
import { agreementOf, isLeftOut, misfitOf, type Source, sourcesOf } from '../../fusion/faults/sources.js';
import type { Filter, FilterMemory } from '../filter.js';
import { Solution } from '../solution.js';
import { type Checkpoint, forkFrom } from './checkpoint.js';
import { admitSources, exclude, prepareFork, readmit, scaleErrorOf } from './forks.js';
import { handOver, isAlike } from './handover.js';
import { type Hypothesis, isUnbelievable } from './hypotheses.js';
import { copyOf, type Input, inputOf } from './input-log.js';

export interface Candidate {
  hypothesis: Hypothesis;
  readonly filters: FilterMemory[];
  /** The score of the candidate less the misfit in its records. */
  base: number;
  /** The sources that the hypothesis leaves out have disagreed with the published filter or with this fork, as faulty ones must. */
  isConfirmed: boolean;
}

export interface TrialMemory {
  readonly openedAt: number;
  /** The first candidate is the published one. */
  candidates: Candidate[];
  /** The input that the forks have yet to catch up with, from the index `next` on. */
  backlog?: Input[];
  next: number;
  /** When the published candidate became that, and its score then. */
  adoptedAt: number;
  adoptedScore: number;
  /** Whether a hypothesis that believes a disagreeing source has been refuted. */
  isBeliefRefuted: boolean;
}

/** Inputs that the forks replay for each IMU sample, beyond the new ones, so that no single packet takes long. */
const REPLAYED_AT_ONCE = 40;
/** Seconds of disagreement by which a rival must be better to be adopted, and worse to be dropped. */
const MARGIN = { adopt: 0.2, drop: 2 };
/** A rival's weight in the published covariance falls by e for this much score. One that must wait has this weight at most. */
const WEIGHT = { scale: 0.4, waiting: 0.05 };
/** A scale that ends beyond this factor is no slight error, and its sensor is better left out. */
const LARGEST_RESCALE = 2;

const scoreOf = ({ base, filters }: Candidate): number => base + misfitOf(filters[0].records);

export class Trial {
  readonly memory: TrialMemory;
  readonly #solutions: Map<Candidate, Solution>;

  /** @param cost that of the published filter's own exclusions, which the hypotheses try to do without */
  static open(published: Solution, hypotheses: Hypothesis[], cost: number, [origin, ...later]: Checkpoint[]): Trial {
    const { context, trajectory } = published.leader;
    const before = origin.misfit;
    const forks = hypotheses.map((hypothesis): Candidate => {
      const fork = forkFrom(context, origin);
      prepareFork(fork, published.leader, hypothesis);
      const isConfirmed =
        hypothesis.exclude?.some((source) => isDisagreeing(agreementOf(published.leader, source))) ?? true;
      return { hypothesis, filters: [fork.memory], base: hypothesis.cost - before, isConfirmed };
    });
    const own = { hypothesis: { cost }, filters: published.memory, base: cost - before, isConfirmed: true };
    const backlog = [origin, ...later].flatMap(({ log }) => inputOf(log));
    const memory = {
      openedAt: trajectory.now,
      candidates: [own, ...forks],
      backlog,
      next: 0,
      adoptedAt: trajectory.now,
      adoptedScore: scoreOf(own),
      isBeliefRefuted: false,
    };
    return new Trial(memory, published);
  }

  constructor(memory: TrialMemory, published: Solution) {
    this.memory = memory;
    const { context } = published.leader;
    this.#solutions = new Map(
      memory.candidates.map((each, k) => [each, k === 0 ? published : new Solution(context, each.filters)]),
    );
  }

  get published(): Solution {
    return this.#solutionOf(this.memory.candidates[0]);
  }

  get hypothesis(): Hypothesis {
    return this.memory.candidates[0].hypothesis;
  }

  get rivals(): Candidate[] {
    return this.memory.candidates.slice(1);
  }

  /** Whether a wrong scale, which has to outlast a slip, has the best score so far. */
  get isRescaleAhead(): boolean {
    const own = this.memory.candidates[0];
    const isLeading = (rival: Candidate): boolean =>
      rival.hypothesis.rescale !== undefined &&
      rival.hypothesis.admit?.by !== 'inflation' &&
      scoreOf(rival) < scoreOf(own);
    return this.rivals.some(isLeading);
  }

  /** As `isRescaleAhead`, while the published filter does not blame a sensor of velocity. */
  get isRescaleLeading(): boolean {
    return (this.hypothesis.exclude ?? []).every(({ state }) => state !== 'velocity') && this.isRescaleAhead;
  }

  /** Whether the published filter has gone on disagreeing, and no rival has done better. */
  get isExhausted(): boolean {
    const { candidates, adoptedScore, backlog } = this.memory;
    return !backlog && (candidates.length === 1 || scoreOf(candidates[0]) > adoptedScore + 2 * MARGIN.drop);
  }

  /** Gives the forks an input that the published filter has had. */
  follow(input: Input): void {
    const { memory } = this;
    const { backlog } = memory;
    if (!backlog) return this.#feed(input);
    backlog.push('reading' in input ? input : copyOf(input));
    const end = Math.min(memory.next + 1 + ('reading' in input ? REPLAYED_AT_ONCE : 0), backlog.length);
    while (memory.next < end) this.#feed(backlog[memory.next++]);
    if (end < backlog.length) return;
    memory.backlog = undefined;
    for (const rival of this.rivals)
      for (const filter of this.#solutionOf(rival).filters) admitSources(filter, rival.hypothesis);
  }

  /** Drops the refuted rivals, and adopts the best if it clearly beats the published filter. */
  decide(): void {
    const { memory } = this;
    if (memory.backlog) return;
    const own = memory.candidates[0];
    const ownScore = this.published.leader.status.failure ? Infinity : scoreOf(own);
    for (const rival of this.rivals) {
      const { leader } = this.#solutionOf(rival);
      const { exclude = [], admit, cost, notBefore = 0 } = rival.hypothesis;
      rival.isConfirmed ||= exclude
        .map((source) => agreementOf(leader, source))
        .some((each) => each.exclusion && isDisagreeing(each));
      // A belief has to fit by itself, and not only better than a filter that fits nothing.
      const limit = (admit ? cost : ownScore) + MARGIN.drop;
      const isRefuted = scoreOf(rival) > limit || !isPlausibleFork(leader, rival.hypothesis);
      // One that is behind when its wait ends makes room for a new trial.
      const hasLost = admit !== undefined && leader.trajectory.now >= notBefore && scoreOf(rival) > ownScore;
      if (!isRefuted && !hasLost) continue;
      memory.isBeliefRefuted ||= isRefuted && admit?.by === 'inflation' && admit.sources[0].state !== 'height';
      this.#drop(rival);
    }
    const ready = this.rivals.filter((rival) => this.#isReady(rival));
    const returned = ready.find((rival) => this.#hasReturned(rival));
    const best = ready.reduce((a, b) => (scoreOf(b) < scoreOf(a) ? b : a), ready[0]);
    // A belief has waited out its patience, and a margin on top of that would let chance misfits delay it further.
    const marginOf = ({ hypothesis }: Candidate): number => (hypothesis.admit ? 0 : MARGIN.adopt);
    if (returned) {
      this.#adopt(returned, scoreOf(returned) - returned.hypothesis.cost);
      // The belief that the source has refuted may still have the better score, and the two would take turns.
      if (memory.candidates[0] !== own) this.#drop(own);
    } else if (best && scoreOf(best) < ownScore - marginOf(best)) this.#adopt(best, scoreOf(best));
  }

  /** The rivals' positions less the published one, each scaled by the root of its weight. Their squares sum to the spread. */
  offsets(): Vec3[] {
    if (this.memory.backlog) return [];
    const { status, state } = this.published.leader;
    const ownScore = scoreOf(this.memory.candidates[0]);
    return this.rivals.flatMap((rival) => {
      const { leader } = this.#solutionOf(rival);
      if (!rival.isConfirmed || leader.status.isAligned !== status.isAligned || leader.status.frame !== status.frame)
        return [];
      // A rival that has only drifted, within its own uncertainty, does not contradict the published filter.
      if (isAlike(this.published.leader, leader)) return [];
      const weight = 1 / (1 + Math.exp((scoreOf(rival) - ownScore) / WEIGHT.scale));
      return [
        scale(
          sub(leader.state.imu.p, state.imu.p),
          Math.sqrt(this.#isReady(rival) ? weight : Math.min(weight, WEIGHT.waiting)),
        ),
      ];
    });
  }

  #solutionOf(candidate: Candidate): Solution {
    return this.#solutions.get(candidate) as Solution;
  }

  #drop(rival: Candidate): void {
    this.memory.candidates = this.memory.candidates.filter((each) => each !== rival);
    this.#solutions.delete(rival);
  }

  #feed(input: Input): void {
    for (const rival of this.rivals) {
      const solution = this.#solutionOf(rival);
      if (solution.leader.status.failure) continue;
      if ('reading' in input) solution.advance(input.reading, input.marks);
      else solution.accept(input);
    }
  }

  #isReady(rival: Candidate): boolean {
    const [{ leader }, own] = [this.#solutionOf(rival), this.published.leader.status];
    const { status, trajectory } = leader;
    const agrees = sourcesOf(leader).every(
      (source) => isLeftOut(leader, source) || !isDisagreeing(agreementOf(leader, source)),
    );
    const keepsFrame = !own.isAligned || own.isYawHypothesis || (status.isAligned && !status.isYawHypothesis);
    return rival.isConfirmed && agrees && keepsFrame && trajectory.now >= (rival.hypothesis.notBefore ?? 0);
  }

  /** The published filter has followed a source's jump, and the source is back where the fork without it has the robot. */
  #hasReturned(rival: Candidate): boolean {
    const [{ admit }, { leader }] = [this.hypothesis, this.#solutionOf(rival)];
    const isBack = (source: Source): boolean =>
      agreementOf(this.published.leader, source).ratio > 1 && !agreementOf(leader, source).exclusion;
    return (
      admit !== undefined &&
      !rival.hypothesis.admit &&
      admit.sources.some(isBack) &&
      !admit.sources.some((source) => agreementOf(leader, source).disagreement)
    );
  }

  #adopt(winner: Candidate, score: number): void {
    const { memory } = this;
    const own = memory.candidates[0];
    const [from, to] = [this.published.leader, this.#solutionOf(winner).leader];
    const { exclude: faulty = [], admit } = winner.hypothesis;
    const isFaulty = ({ sensor }: Source): boolean => faulty.some((each) => each.sensor === sensor);
    // If the gate has kept the fault out, the published filter is the better one: it has its maps, and the source's good past.
    const isUnharmed =
      faulty.length > 0 &&
      !admit &&
      !own.hypothesis.admit &&
      !from.status.failure &&
      to.status.isAligned === from.status.isAligned &&
      isAlike(from, to) &&
      sourcesOf(from).every(
        (source) =>
          isFaulty(source) ||
          isLeftOut(from, source) ||
          isUnbelievable(from, source.sensor) ||
          !isDisagreeing(agreementOf(from, source)),
      );
    const rest = this.rivals.filter((each) => each !== winner);
    if (isUnharmed) {
      readmit(from, own.hypothesis.exclude ?? []);
      exclude(from, faulty, from.trajectory.now);
      own.hypothesis = winner.hypothesis;
      this.#solutions.delete(winner);
    } else handOver(from, to, winner.hypothesis);
    memory.candidates = isUnharmed ? [own, ...rest] : [winner, own, ...rest];
    memory.candidates[0].base += score - scoreOf(memory.candidates[0]);
    memory.adoptedAt = from.trajectory.now;
    memory.adoptedScore = score;
  }
}

function isPlausibleFork(fork: Filter, { rescale, admit, exclude = [] }: Hypothesis): boolean {
  // A sensor that fits the fork that was aligned without it had the right heading.
  if (admit?.by === 'alignment' && exclude.some((source) => !isLeftOut(fork, source))) return false;
  // A fork that has itself left out the height that it was to believe would agree with anything.
  if (fork.status.failure || admit?.sources.some((source) => isLeftOut(fork, source))) return false;
  return !rescale || Math.abs(Math.log(scaleErrorOf(fork, rescale))) < Math.log(LARGEST_RESCALE);
}
