// Searches for the fewest mistakes under which one sensor agrees with the IMU.
import { least } from 'd3-array';
import { DIRECTIONS, QUARTER_TURNS } from '../../math/axis-permutations.js';
import { column, diagonal, type Mat3, mul, transpose } from '../../math/mat3.js';
import { invert } from '../../math/se3.js';
import { exp, levelRotation, yawRotation, radiansBetween } from '../../math/so3.js';
import { dot, scale, type Vec3 } from '../../math/vec3.js';
import { sendsPackets } from '../../protocol/rig-sensors.js';
import { WHEEL_INPUTS } from '../../protocol/sensors/wheel.js';
import { negated, WORLDS_BY_UP } from '../../protocol/signed-names.js';
import type { Comparison } from './comparison.js';
import { guessSpeedFactor, guessTimeOffset, guessTurnFactor } from './first-guesses.js';
import { type Aspect, aspectsOf, hasSpeedScale, type Hypothesis } from './hypothesis.js';
import type { ImuMotion } from './imu-motion.js';

/** Costs are logs of misfits. One mistake must cut the misfit by this much, and by more where few spans show it. */
const MISTAKE = { cost: 0.2, chance: 0.5 };
/** Of two explanations that fit alike, the more common mistake is named. */
const RARITY: Partial<Record<Aspect, number>> = { readings: 1.2, speedFactor: 1.1, reading: 0.9 };
/** The filter cannot calibrate an offset of more seconds, so weaker evidence earns it a trial. */
const FAR_OFFSET = { seconds: 0.2, rarity: 0.25 };
/** The cost of each radian from the rig's mount, so that what the motion does not show stays as the rig has it. */
const PER_RADIAN = 0.01;
/** Factors of the usual wrong units, and others between them. */
const SPEED_FACTORS = [0.1, 0.5 / Math.PI, 0.3, 0.5, 2, 3.6, 6, 30 / Math.PI, 20, 180 / Math.PI, 100, 300, 1000];
/** Radians. A mount that fits already is turned about all axes only by the last three. */
const TURN_STEPS = [0.4, 0.4, 0.2, 0.2, 0.1, 0.1, 0.05, 0.03];
const START_FACTORS = [0.2, 3, 10, 70, 1000];
const MOST_ROUNDS = 4;
/** A sensor with a misfit below this agrees with the IMU. */
export const AGREES = 1;

export const mistakeCost = (spans: number): number => MISTAKE.cost + MISTAKE.chance / Math.sqrt(spans);

export interface Explanation {
  hypothesis: Hypothesis;
  cost: number;
}

export class SensorSearch {
  readonly #comparison: Comparison;
  readonly #imu: ImuMotion;
  readonly #spans: number;
  readonly #misfits = new Map<string, number>();

  /** @param most the number of spans to use */
  constructor(comparison: Comparison, imu: ImuMotion, most = Infinity) {
    this.#comparison = comparison;
    this.#imu = imu;
    this.#spans = Math.min(most, comparison.spans.length);
  }

  misfit(hypothesis: Hypothesis): number {
    const key = JSON.stringify(
      Object.entries(hypothesis)
        .filter(([, value]) => value !== undefined)
        .sort(),
    );
    const misfit = this.#misfits.get(key) ?? this.#comparison.misfit(this.#imu, hypothesis, this.#spans);
    this.#misfits.set(key, misfit);
    return misfit;
  }

  cost(hypothesis: Hypothesis): number {
    const { timeOffset: stated } = this.#comparison.config;
    const isFarOff = Math.abs((hypothesis.timeOffset ?? stated) - stated) > FAR_OFFSET.seconds;
    const rarity = { ...RARITY, ...(isFarOff && { timeOffset: FAR_OFFSET.rarity }) };
    const mistakes = aspectsOf(hypothesis).reduce((sum, aspect) => sum + (rarity[aspect] ?? 1), 0);
    const turned = hypothesis.mount ? radiansBetween(hypothesis.mount.R, this.#comparison.mount.R) : 0;
    return (
      Math.log(this.misfit(hypothesis)) + mistakes * mistakeCost(this.#comparison.spans.length) + PER_RADIAN * turned
    );
  }

  /** The best explanation that is found from these starts. */
  from(starts: Hypothesis[]): Explanation {
    const distinct = new Map(starts.map((start) => [JSON.stringify(start), start]));
    const hypothesis = this.#best([...distinct.values()].map((start) => this.#descend(start)));
    return { hypothesis, cost: this.cost(hypothesis) };
  }

  /** As `from`. A wrong scale and a wrong mount hide each other, so if nothing fits, the usual units are starts too. */
  thoroughly(guesses: Hypothesis[]): Explanation {
    const first = this.from([{}, ...guesses]);
    if (!hasSpeedScale(this.#comparison.config) || this.misfit(first.hypothesis) < AGREES) return first;
    const { reading, timeOffset } = first.hypothesis;
    return this.from([first.hypothesis, ...START_FACTORS.map((speedFactor) => ({ reading, timeOffset, speedFactor }))]);
  }

  /** For each way to read the sensor: its time offset and scale, as far as they show without its axes. */
  firstGuesses(): Hypothesis[] {
    const comparison = this.#comparison;
    if (!sendsPackets(comparison.config)) return [];
    return comparison.data.readings.map((_, k) => {
      const guess: Hypothesis = k > 0 ? { reading: k } : {};
      guess.timeOffset = guessTimeOffset(comparison, this.#imu, guess);
      if (hasSpeedScale(comparison.config)) guess.speedFactor = guessSpeedFactor(comparison, guess);
      return guess;
    });
  }

  #best(candidates: Hypothesis[]): Hypothesis {
    return least(candidates, (each) => this.cost(each)) as Hypothesis;
  }

  /** Coordinate descent. An aspect is dropped only once all have had their turn, since several may help only together. */
  #descend(start: Hypothesis): Hypothesis {
    let best = start;
    for (let round = 0; round < MOST_ROUNDS; round++) {
      const before = this.cost(best);
      for (const move of this.#moves()) best = this.#best([best, ...move(best)]);
      for (const aspect of aspectsOf(best)) best = this.#best([{ ...best, [aspect]: undefined }, best]);
      if (this.cost(best) > before - 0.02) break;
    }
    return best;
  }

  #moves(): ((from: Hypothesis) => Hypothesis[])[] {
    const { config, isInWorld } = this.#comparison;
    const isWheel = config.type === 'wheel';
    return [
      isWheel && ((from: Hypothesis) => this.#wheelReadings(from)),
      config.type === 'velocity' &&
        isInWorld &&
        ((from: Hypothesis) => Object.values(WORLDS_BY_UP).map((worldAxes) => ({ ...from, worldAxes }))),
      !isInWorld && ((from: Hypothesis) => this.#mounts(from)),
      isWheel && ((from: Hypothesis) => this.#turnedAround(from)),
      hasSpeedScale(config) && ((from: Hypothesis) => this.#speedFactors(from)),
      sendsPackets(config) && ((from: Hypothesis) => [this.#timeOffset(from)]),
    ].filter((move) => move !== false);
  }

  /** Pattern search on the misfit alone. `neighbours` gives the hypotheses one step away. */
  #refine(start: Hypothesis, steps: number[], neighbours: (of: Hypothesis, step: number) => Hypothesis[]): Hypothesis {
    return steps.reduce((best, step) => this.#best([best, ...neighbours(best, step)]), start);
  }

  /** Every order and sign of the readings, each also with the turn rate's scale that fits it. */
  #wheelReadings(from: Hypothesis): Hypothesis[] {
    const { config } = this.#comparison;
    if (config.type !== 'wheel') return [];
    const [a, b] = config.readings ?? WHEEL_INPUTS[config.input].readings;
    if (config.input === 'speed') return [{ ...from, readings: from.readings ? undefined : [negated(a)] }];
    const orders =
      config.input === 'twist'
        ? [[a, b]]
        : [
            [a, b],
            [b, a],
          ];
    const lists = orders.flatMap(([x, y]) => [
      [x, y],
      [x, negated(y)],
      [negated(x), y],
      [negated(x), negated(y)],
    ]);
    const signs = lists.map((readings, k) => ({ ...from, readings: k > 0 ? readings : undefined }));
    const candidates = signs.flatMap((each) => {
      const factor = guessTurnFactor(this.#comparison, this.#imu, each);
      const turnFactors = [undefined, ...(factor > 0 ? [factor] : [])];
      // Wheels that read in another unit turn too fast by the same factor.
      const isUnit = config.input !== 'twist' && factor > 0;
      const unit = isUnit ? [{ ...each, turnFactor: undefined, speedFactor: factor * (each.speedFactor ?? 1) }] : [];
      return [...turnFactors.map((turnFactor) => ({ ...each, turnFactor })), ...unit];
    });
    return config.input === 'twist' ? [...candidates, { ...this.#best(candidates), unsigned: true }] : candidates;
  }

  /** Wheels whose readings run backwards may as well be mounted the other way round, which can be one mistake less. */
  #turnedAround(from: Hypothesis): Hypothesis[] {
    const { R, p } = from.mount ?? this.#comparison.mount;
    return from.readings ? [{ ...from, readings: undefined, mount: { R: mul(R, diagonal([-1, -1, 1])), p } }] : [];
  }

  #mounts(from: Hypothesis): Hypothesis[] {
    const { mount, isUpright } = this.#comparison;
    const { up } = this.#imu;
    const turned = (R: Mat3): Hypothesis => ({ ...from, mount: { R, p: mount.p } });
    const level = transpose(levelRotation(up));
    const square = [...QUARTER_TURNS.slice(1).map((R) => mul(mount.R, R)), ...QUARTER_TURNS];
    const usual = [
      { ...from, mount: invert(mount) },
      ...square.filter((R) => !isUpright || dot(column(R, 2), up) > 0.5).map(turned),
    ];
    const levelled = isUpright
      ? [0, 1, 2, 3, 4, 5, 6, 7].map((k) => turned(mul(level, yawRotation((k * Math.PI) / 4))))
      : [];
    const start = this.#best([{ ...from, mount: from.mount ?? mount }, ...usual, ...levelled]);
    const refined = (first: Hypothesis, directions: Vec3[]): Hypothesis =>
      this.#refine(
        first,
        directions.length > 2 && this.misfit(first) < AGREES ? TURN_STEPS.slice(-3) : TURN_STEPS,
        ({ mount: { R, p } = mount }, step) =>
          directions.map((direction) => ({ ...from, mount: { R: mul(R, exp(scale(direction, step))), p } })),
      );
    // Mounts are mostly square, and else mostly turned about z alone. Each further freedom must earn its place.
    const simplest = this.#best(usual);
    const price = mistakeCost(this.#comparison.spans.length);
    return [
      [refined(simplest, DIRECTIONS.slice(4)), refined(start, DIRECTIONS)].reduce(
        (simpler, freer) => (this.cost(freer) < this.cost(simpler) - price ? freer : simpler),
        simplest,
      ),
    ];
  }

  #speedFactors(from: Hypothesis): Hypothesis[] {
    const { config } = this.#comparison;
    // The turn rate of a pair of wheels follows their speed, and must stay as it fits.
    const turnOf = (factor: number): Hypothesis =>
      config.type === 'wheel' && config.baseline && from.turnFactor
        ? { turnFactor: (from.turnFactor * (from.speedFactor ?? 1)) / factor }
        : {};
    const scaled = (speedFactor: number): Hypothesis => ({ ...from, speedFactor, ...turnOf(speedFactor) });
    const start = this.#best([from.speedFactor ?? 1, ...SPEED_FACTORS].map(scaled));
    const best = this.#refine(start, [1.4, 1.2, 1.1, 1.05, 1.02, 1.01], ({ speedFactor = 1 }, step) =>
      [speedFactor * step, speedFactor / step].map(scaled),
    );
    // A sensor that is wrong in another way fits best when it is scaled down to nothing.
    return this.misfit(best) < this.misfit(scaled(10 * (best.speedFactor ?? 1))) / 1.5 ? [best] : [];
  }

  #timeOffset(from: Hypothesis): Hypothesis {
    const { config, reach } = this.#comparison;
    const start = { ...from, timeOffset: from.timeOffset ?? config.timeOffset };
    return this.#refine(start, [0.4, 0.4, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005], ({ timeOffset = 0 }, step) =>
      [timeOffset - step, timeOffset + step]
        .filter((offset) => Math.abs(offset - config.timeOffset) <= reach)
        .map((offset) => ({ ...from, timeOffset: offset })),
    );
  }
}
