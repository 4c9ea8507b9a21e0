// Searches for the IMU's unit and axes, together with each sensor's mistakes: either may explain a disagreement.
import { least, sum } from 'd3-array';
import { forceMisfit } from '../../estimator/health/consistency/world-misfit.js';
import type { MotionIncrement } from '../../estimator/sensors/ego-motion.js';
import { SIGNED_PERMUTATIONS } from '../../math/axis-permutations.js';
import { determinant, type Mat3, mul } from '../../math/mat3.js';
import { ZERO } from '../../math/vec3.js';
import { IMU_UNITS, type ImuConfig } from '../../protocol/sensors/imu.js';
import { AXIS_NAMES, axesOfMatrix, matrixOfAxes } from '../../protocol/signed-names.js';
import { type Comparison, geometricMean, liveliestSpans } from './comparison.js';
import { aspectsOf, type Hypothesis } from './hypothesis.js';
import { ImuMotion, type ImuRecord } from './imu-motion.js';
import { AGREES, type Explanation, mistakeCost, SensorSearch } from './sensor-search.js';

/** The IMU under one hypothesis, and the best explanation of each sensor under it. */
export interface Account {
  imu: ImuMotion;
  sensors: Explanation[];
  cost: number;
}

/** Hypotheses are screened on a few `spans`, and `searched` of them get a search of the sensors' mistakes. */
const SCREENING = { spans: 6, searched: 5 };
/** A robot turns faster than this many rad/s at some time, or it shows nothing of its gyro. */
const LEAST_RATE = 0.005;
/** The span in seconds, and the sigma of a velocity's changes in m/s, with which gravity is checked for staying put. */
const GRAVITY = { seconds: 6, steps: 6, sigma: 3 };
/** The cost of each axis that is changed, so that an axis which the motion does not show stays as the rig has it. */
const PER_AXIS = 0.04;

const axesOf = (axes?: string[]): string[] => axes ?? AXIS_NAMES;
export const changedAxes = (a?: string[], b?: string[]): number =>
  axesOf(a).filter((axis, i) => axis !== axesOf(b)[i]).length;

/** The units in which the gyro's readings would be those of a robot that turns. */
const unitsOf = ({ briskRate }: ImuRecord): ImuConfig['gyroUnit'][] =>
  (['rad/s', 'deg/s'] as const).filter((unit) => briskRate * IMU_UNITS[unit] > LEAST_RATE);

/** Every other unit of the gyro, with every order and sign of the gyro's axes, the accelerometer's, or both alike. */
function neighboursOf(config: ImuConfig, record: ImuRecord): ImuConfig[] {
  const permuted = (key: 'gyroAxes' | 'accelAxes', P: Mat3): Partial<ImuConfig> => ({
    [key]: axesOfMatrix(mul(P, matrixOfAxes(config[key]))),
  });
  const axes = SIGNED_PERMUTATIONS.slice(1).flatMap((P) => {
    const [gyro, accel] = [permuted('gyroAxes', P), permuted('accelAxes', P)];
    return [gyro, accel, { ...gyro, ...accel }];
  });
  return unitsOf(record).flatMap((gyroUnit) => [{}, ...axes].map((each) => ({ ...config, ...each, gyroUnit })));
}

export class ImuSearch {
  readonly #record: ImuRecord;
  readonly #stated: ImuConfig;
  readonly #comparisons: Comparison[];
  readonly #gravity: number;
  /** Spans in which the robot is taken to stay in place, roughly. */
  readonly #staying: MotionIncrement[][];

  constructor(record: ImuRecord, stated: ImuConfig, comparisons: Comparison[], gravity: number) {
    this.#record = record;
    this.#stated = stated;
    this.#comparisons = comparisons;
    this.#gravity = gravity;
    const step = GRAVITY.seconds / GRAVITY.steps;
    this.#staying = liveliestSpans(record, GRAVITY.seconds, 0, () => true)
      .slice(0, SCREENING.spans)
      .map(([start]) =>
        Array.from({ length: GRAVITY.steps }, (_, k) => ({
          from: start + k * step,
          to: start + (k + 1) * step,
          travel: { kind: 'world', vector: ZERO, sigma: GRAVITY.sigma },
        })),
      );
  }

  /** @param prepare is called before each sensor's search, with the explanations of those before it */
  search(prepare: (index: number, earlier: Explanation[]) => void): Account {
    const guesses: Hypothesis[][] = [];
    const accountWith = (config: ImuConfig): Account => {
      const imu = new ImuMotion(this.#record, config);
      const sensors: Explanation[] = [];
      this.#comparisons.forEach((comparison, k) => {
        prepare(k, sensors);
        const search = new SensorSearch(comparison, imu);
        guesses[k] ??= search.firstGuesses();
        sensors.push(search.thoroughly(guesses[k]));
      });
      return this.#accountOf(imu, sensors);
    };
    // Under a wrong unit nothing else shows, so each unit that may be right gets a whole search.
    const stated = accountWith(this.#stated);
    const others = this.#isSettled(stated)
      ? []
      : unitsOf(this.#record).filter((unit) => unit !== this.#stated.gyroUnit);
    let best = least(
      [stated, ...others.map((gyroUnit) => accountWith({ ...this.#stated, gyroUnit }))],
      ({ cost }) => cost,
    ) as Account;
    for (let round = 0; round < 2 && !this.#isSettled(best); round++) {
      const better = this.#bestNeighbour(best, guesses);
      if (better.cost >= best.cost) break;
      best = better;
    }
    return best;
  }

  /** How badly the gyro's turning keeps gravity in place. It is alike in all axes, and needs no other sensor. */
  gravityMisfit(imu: ImuMotion): number {
    const misfits = this.#staying.map((each) => forceMisfit(each, imu.during(each, 0), this.#gravity));
    return misfits.length > 0 ? geometricMean(misfits.map((misfit) => Math.max(misfit, AGREES))) : AGREES;
  }

  #imuCost(imu: ImuMotion): number {
    const [{ gyroUnit, gyroAxes, accelAxes }, stated] = [imu.config, this.#stated];
    const changed = [changedAxes(gyroAxes, stated.gyroAxes), changedAxes(accelAxes, stated.accelAxes)];
    const [gyro, accel] = [gyroAxes, accelAxes].map((axes) => matrixOfAxes(axes));
    const isAlike = changedAxes(gyroAxes, accelAxes) === 0;
    // Turning both halves alike is turning every mount, so it must explain more than one mount does.
    const turned = determinant(gyro) > 0 && determinant(accel) > 0 ? 1.05 : 1;
    const mistakes =
      Number(gyroUnit !== stated.gyroUnit) + (isAlike && changed[0] ? turned : changed.filter(Boolean).length);
    const spans = Math.max(...this.#comparisons.map((each) => each.spans.length));
    return Math.log(this.gravityMisfit(imu)) + mistakes * mistakeCost(spans) + PER_AXIS * Math.max(...changed);
  }

  #accountOf(imu: ImuMotion, sensors: Explanation[]): Account {
    return { imu, sensors, cost: this.#imuCost(imu) + sum(sensors, ({ cost }) => cost) };
  }

  /** Whether every sensor agrees, with no mistake that the IMU might have instead. */
  #isSettled({ imu, sensors }: Account): boolean {
    return sensors.every(
      ({ hypothesis }, k) =>
        aspectsOf(hypothesis).every((aspect) => aspect === 'timeOffset') &&
        this.#comparisons[k].misfit(imu, hypothesis) < AGREES / 4,
    );
  }

  #bestNeighbour(from: Account, guesses: Hypothesis[][]): Account {
    const startsOf = (k: number): Hypothesis[] => {
      const { hypothesis } = from.sensors[k];
      const unturned = { ...hypothesis, mount: undefined, readings: undefined, turnFactor: undefined };
      return [{}, hypothesis, unturned, ...guesses[k]];
    };
    const leastGravity = this.gravityMisfit(from.imu);
    const screened = neighboursOf(from.imu.config, this.#record).flatMap((config) => {
      const imu = new ImuMotion(this.#record, config);
      if (this.gravityMisfit(imu) > 1.5 * leastGravity) return [];
      const costs = this.#comparisons.map((comparison, k) => {
        const search = new SensorSearch(comparison, imu, SCREENING.spans);
        return Math.min(...startsOf(k).map((start) => search.cost(start)));
      });
      return [{ config, cost: this.#imuCost(imu) + sum(costs) }];
    });
    const searched = screened
      .sort((a, b) => a.cost - b.cost)
      .slice(0, SCREENING.searched)
      .map(({ config }) => {
        const imu = new ImuMotion(this.#record, config);
        const sensors = this.#comparisons.map((comparison, k) => {
          const search = new SensorSearch(comparison, imu, SCREENING.spans);
          const { hypothesis } = search.from([least(startsOf(k), (start) => search.cost(start)) as Hypothesis]);
          return { hypothesis, cost: new SensorSearch(comparison, imu).cost(hypothesis) };
        });
        return this.#accountOf(imu, sensors);
      });
    const best = least(searched, ({ cost }) => cost);
    if (!best) return from;
    const sensors = best.sensors.map(({ hypothesis }, k) =>
      new SensorSearch(this.#comparisons[k], best.imu).from([hypothesis, ...guesses[k]]),
    );
    return this.#accountOf(best.imu, sensors);
  }
}
