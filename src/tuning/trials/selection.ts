// The repairs that have been kept so far, and the trials by which more are kept.
import { least } from 'd3-array';
import { digits } from '../../math/rounding.js';
import { InputError } from '../../protocol/input-error.js';
import type { Rig, RigInput } from '../../protocol/rig.js';
import { parseRepaired, type Repair } from '../repair.js';
import { type Fit, isClearlyBetter, totalOf } from './fit.js';
import type { Trials } from './trials.js';

/** The least gain in surprise for which a rig is changed. */
export const LEAST_GAIN = 0.05;

export interface Candidate extends Repair {
  /** The least gain, if it is not the usual one. */
  leastGain?: number;
  /** The factor by which it changes the noise of the sensor, against which the surprise is measured. */
  noiseFactor?: number;
}

interface Tried {
  candidate: Candidate;
  fit: Fit;
  /** What the change of the stated noise adds to the surprise. */
  handicap: number;
  cost: number;
}

export class Selection {
  readonly repairs: Repair[] = [];
  readonly #stated: RigInput;
  readonly #trials: Trials;

  constructor(stated: RigInput, trials: Trials) {
    this.#stated = stated;
    this.#trials = trials;
  }

  get rig(): Rig {
    return parseRepaired(this.#stated, this.repairs);
  }

  /** The fit with the repairs that are kept, and these besides. */
  fit(...more: Repair[]): Promise<Fit> {
    return this.#fitOf([...this.repairs, ...more]);
  }

  /**
   * Keeps a set of repairs that may help only together, less each one that the others can do without. Nothing is kept
   * unless the set is proven or fits clearly better.
   */
  async keepTogether(proposed: Repair[]): Promise<void> {
    if (proposed.length === 0) return;
    const [none, all, ...others] = await Promise.all([
      this.fit(),
      this.fit(...proposed),
      ...proposed.map((repair) => this.fit(...proposed.filter((other) => other !== repair))),
    ]);
    const needed = proposed.filter((repair, k) => earnsPlace(repair, all, others[k]));
    const fit = await this.fit(...needed);
    // Each of two repairs may stand in for the other, and so both seem needless.
    const [kept, best] = isClearlyBetter(all, fit, LEAST_GAIN) ? [proposed, all] : [needed, fit];
    if (!earnsPlace({ isProven: kept.some(({ isProven }) => isProven) }, best, none)) return;
    this.repairs.push(...kept.map((repair) => withGain(repair, others[proposed.indexOf(repair)], all)));
  }

  /** Keeps the best of rival repairs, if it earns its place. */
  async #keepBest(candidates: Candidate[]): Promise<void> {
    const [before, best] = await Promise.all([this.fit(), this.#bestOf(candidates)]);
    if (best) this.repairs.push(withGain(best.candidate, before, best.fit, best.handicap));
  }

  /** Tries groups of rivals side by side. The best of each is then kept in turn if it still earns its place, the best first. */
  async keepEach(groups: Candidate[][]): Promise<void> {
    const winners = (await Promise.all(groups.map((group) => this.#bestOf(group)))).filter(
      (each) => each !== undefined,
    );
    for (const { candidate } of winners.sort((a, b) => a.cost - b.cost)) await this.#keepBest([candidate]);
  }

  /** Keeps the first of these repairs that leaves no reset at all, if there is one. */
  async keepFirstWithoutResets(candidates: Repair[]): Promise<void> {
    const [{ resets }, ...fits] = await Promise.all([
      this.fit(),
      ...candidates.map((candidate) => this.fit(candidate)),
    ]);
    const first = candidates.find((_, k) => fits[k].resets === 0);
    if (first) this.repairs.push({ ...first, evidence: `${first.evidence} The resets fall from ${resets} to none.` });
  }

  /** Whether the rig is valid with these repairs besides. An estimate may lie outside what a rig allows. */
  allows(...more: Repair[]): boolean {
    try {
      parseRepaired(this.#stated, [...this.repairs, ...more]);
      return true;
    } catch (error) {
      if (error instanceof InputError) return false;
      throw error;
    }
  }

  /** Of two rivals that both earn a place, the one that needs more gain must have that much more. */
  async #bestOf(candidates: Candidate[]): Promise<Tried | undefined> {
    const valid = candidates.filter((candidate) => this.allows(candidate));
    const [before, ...fits] = await Promise.all([this.fit(), ...valid.map((candidate) => this.fit(candidate))]);
    const tried = valid.map((candidate, k) => {
      const [fit, handicap] = [fits[k], Math.log(candidate.noiseFactor ?? 1)];
      return { candidate, fit, handicap, cost: totalOf(fit) + handicap + (candidate.leastGain ?? LEAST_GAIN) };
    });
    const earning = tried.filter(({ candidate, fit, handicap }) => earnsPlace(candidate, fit, before, handicap));
    return least(earning, ({ cost }) => cost);
  }

  #fitOf(repairs: Repair[]): Promise<Fit> {
    return this.#trials.fitOf(parseRepaired(this.#stated, repairs));
  }
}

function earnsPlace(
  { isProven, leastGain = LEAST_GAIN }: Pick<Candidate, 'isProven' | 'leastGain'>,
  fit: Fit,
  without: Fit,
  handicap = 0,
): boolean {
  if (isProven) return fit.resets < without.resets || !isClearlyBetter(without, fit, LEAST_GAIN, -handicap);
  return isClearlyBetter(fit, without, leastGain, handicap);
}

function withGain({ sensor, keys, settings, evidence }: Repair, without: Fit, fit: Fit, handicap = 0): Repair {
  const gain = totalOf(without) - totalOf(fit) - handicap;
  const said = gain > LEAST_GAIN / 5 ? ` The filter's surprise falls by ${digits(gain, 2)}.` : '';
  return { sensor, keys, settings, evidence: evidence + said };
}
