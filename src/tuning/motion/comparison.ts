// How well one sensor's own motion fits the IMU's, over the liveliest spans of a recording.
import { quantile } from 'd3-array';
import type { RigContext } from '../../estimator/context/rig-context.js';
import { bodyMisfit, type ImuIncrement, robustLoss } from '../../estimator/health/consistency/body-misfit.js';
import { courseMisfit, forceMisfit } from '../../estimator/health/consistency/world-misfit.js';
import { INCREMENT_SECONDS, type MotionIncrement } from '../../estimator/sensors/ego-motion.js';
import { traitsOf, typeOf } from '../../estimator/sensors/index.js';
import { column } from '../../math/mat3.js';
import { fromRows, type Transform } from '../../math/se3.js';
import { average } from '../../math/statistics.js';
import { countUntil } from '../../math/time.js';
import { add, distance, dot, norm, scale } from '../../math/vec3.js';
import type { AidingConfig } from '../../protocol/sensors/index.js';
import { observer, type SensorData } from '../streams/sensor-data.js';
import { type Hypothesis, keysOf } from './hypothesis.js';
import type { ImuMotion, ImuRecord, Span } from './imu-motion.js';

/** A speed that another sensor has measured, at a time on the IMU's clock. */
export interface SpeedSample {
  t: number;
  speed: number;
  sigma: number;
}

/** The largest time offset that is searched, in seconds. A short recording allows a share of its length. */
const LARGEST_OFFSET = { seconds: 5, share: 0.08 };
const SPAN = { seconds: 6, increments: 9, fewest: 4, most: 24 };
/** Misfits below this are alike: the tests' own slack hides any difference. */
const FLOOR = 0.05;
/** Metres by which a lever may be off without being taken for another mistake. */
const LEVER_SIGMA = 0.5;
/** The tilt from upright that is free for a frame that rolls, and the sigma of any more, in radians. */
const UPRIGHT = { free: 0.4, sigma: 0.2 };
/** The misfit of a span in which the robot would be in reverse all the time. */
const REVERSING = 0.3;
/** Two sensors' speeds differ by this share, and by this many m/s, for no mistake. */
const SPEED_SLACK = { share: 0.1, speed: 0.1 };
/** The usual length of a second difference of unit noise on three axes, and the least sigma of a velocity in m/s. */
const SECOND_DIFFERENCE = 4;
const LEAST_SIGMA = 0.02;
/** The misfit of a span without enough increments. */
const UNEXPLAINED = 50;

/** The spans that have the most turning and the most acceleration, by turns. */
export function liveliestSpans(
  record: ImuRecord,
  seconds: number,
  margin: number,
  fits: (span: Span) => boolean,
): Span[] {
  const [start, end] = [record.span[0] + margin, record.span[1] - margin];
  const all = Array.from({ length: Math.max(Math.floor((end - start) / seconds), 0) }, (_, k): Span => [
    start + k * seconds,
    start + (k + 1) * seconds,
  ])
    .filter((span) => record.covers([span[0] - margin / 2, span[1] + margin / 2]) && fits(span))
    .map((span) => ({ span, ...record.excitation(span) }));
  const [byTurn, byForce] = (['turn', 'force'] as const).map((key) => all.toSorted((a, b) => b[key] - a[key]));
  const isLively = ({ turn, force }: (typeof all)[number]): boolean =>
    turn >= byTurn[0].turn / 10 || force >= byForce[0].force / 4;
  const ranked = new Set(byTurn.flatMap((each, k) => [each, byForce[k]]).filter(isLively));
  return [...ranked].slice(0, SPAN.most).map(({ span }) => span);
}

const within = (increments: readonly MotionIncrement[], [from, to]: Span): MotionIncrement[] =>
  increments.filter((each) => each.from >= from && each.to <= to);

/** The sigma that second differences of the velocities show. A receiver's error lasts, so its steps are far better than it states. */
function scatterOf(increments: readonly MotionIncrement[]): number {
  const vectors = increments.flatMap(({ travel }) => (travel ? [travel.vector] : []));
  const lengths = vectors.slice(2).map((vector, k) => distance(add(vector, vectors[k]), scale(vectors[k + 1], 2)));
  // The upper quartile leaves out a robot at rest, whose receiver may hold its place.
  return Math.max((quantile(lengths, 0.75) ?? Infinity) / SECOND_DIFFERENCE, LEAST_SIGMA);
}

export const geometricMean = (misfits: number[]): number =>
  Math.exp(average(misfits.map((misfit) => Math.log(Math.min(misfit, 1e4) + FLOOR) || Math.log(UNEXPLAINED))));

export class Comparison {
  readonly sensor: string;
  readonly config: AidingConfig;
  readonly data: SensorData;
  readonly mount: Transform;
  /** On the sensor's clock. */
  readonly spans: Span[];
  /** How far from the rig's time offset the IMU covers the spans, in seconds. */
  readonly reach: number;
  readonly isInWorld: boolean;
  /** Its z axis points up. */
  readonly isUpright: boolean;
  /** Speeds of sensors that cannot have a wrong scale, in ascending time. */
  references: SpeedSample[] = [];
  readonly #context: RigContext;
  readonly #largestSigma: number = Infinity;
  /** The robot faces where it goes. */
  readonly #rolls: boolean;
  readonly #increments = new Map<string, MotionIncrement[][]>();

  constructor(sensor: string, data: SensorData, record: ImuRecord, context: RigContext) {
    const config = context.rig.sensors[sensor] as AidingConfig;
    this.sensor = sensor;
    this.config = config;
    this.data = data;
    this.#context = context;
    this.mount = fromRows(config.T_imu_sensor);
    this.isUpright = traitsOf(config, context.settings).isRollingFrame === true;
    this.reach = Math.min(LARGEST_OFFSET.seconds, LARGEST_OFFSET.share * (record.span[1] - record.span[0]));
    const onOwnClock = ([from, to]: Span): Span => [from - config.timeOffset, to - config.timeOffset];
    const all = this.incrementsIn(onOwnClock(record.span), {});
    this.isInWorld = all.some(({ travel }) => travel?.kind === 'world');
    if (this.isInWorld) this.#largestSigma = scatterOf(all);
    this.#rolls = context.aiding.some(([name, { enabled }]) => enabled && context.traitsOf(name).isRollingFrame);
    const seconds = Math.max(SPAN.seconds, SPAN.increments * average(all.map(({ from, to }) => to - from)));
    const isFilled = (span: Span): boolean => within(all, onOwnClock(span)).length >= SPAN.fewest;
    this.spans = all.length === 0 ? [] : liveliestSpans(record, seconds, this.reach, isFilled).map(onOwnClock);
  }

  incrementsIn(span: Span, hypothesis: Hypothesis): MotionIncrement[] {
    const travel = typeOf(this.config).egoMotion?.always;
    if (travel)
      return Array.from({ length: Math.floor((span[1] - span[0]) / INCREMENT_SECONDS) - 1 }, (_, k) => {
        const from = span[0] + (k + 0.5) * INCREMENT_SECONDS;
        return { from, to: from + INCREMENT_SECONDS, travel };
      });
    if (this.data.increments) return within(this.data.increments, span);
    const { packets } = this.data.readings[hypothesis.reading ?? 0];
    const increments: MotionIncrement[] = [];
    const config = { ...this.config, ...keysOf(this.config, hypothesis) };
    packets
      .slice(countUntil(packets, span[0]), countUntil(packets, span[1]))
      .forEach(observer(config, this.#context, increments));
    for (const { travel } of increments) if (travel) travel.sigma = Math.min(travel.sigma, this.#largestSigma);
    return increments;
  }

  /** For each span. */
  increments(hypothesis: Hypothesis): MotionIncrement[][] {
    const key = JSON.stringify({ ...hypothesis, mount: undefined, timeOffset: undefined });
    const increments = this.#increments.get(key) ?? this.spans.map((span) => this.incrementsIn(span, hypothesis));
    this.#increments.set(key, increments);
    return increments;
  }

  /**
   * A robust chi-square for each increment, about 1 or less if the sensor and the IMU agree.
   * @param most the number of spans to use
   */
  misfit(imu: ImuMotion, hypothesis: Hypothesis, most = Infinity): number {
    const { mount = this.mount, timeOffset = this.config.timeOffset } = hypothesis;
    const tilt = this.isUpright ? Math.acos(Math.min(dot(column(mount.R, 2), imu.up), 1)) : 0;
    const tilted = robustLoss((Math.max(tilt - UPRIGHT.free, 0) / UPRIGHT.sigma) ** 2);
    return geometricMean(
      this.increments(hypothesis)
        .slice(0, most)
        .map((increments) => {
          if (increments.length < SPAN.fewest) return UNEXPLAINED;
          const steps = imu.during(increments, timeOffset);
          return (
            tilted +
            this.#inertialMisfit(increments, steps, mount, imu) +
            this.#speedMisfit(increments, steps, timeOffset)
          );
        }),
    );
  }

  /** The reference's speed at the middle of an increment, if it has one there. */
  referenceDuring({ from, to }: MotionIncrement, timeOffset: number): Omit<SpeedSample, 't'> | undefined {
    const t = (from + to) / 2 + timeOffset;
    const k = countUntil(this.references, t);
    const [a, b] = [this.references[k - 1], this.references.at(k)];
    if (k === 0 || !b || b.t - a.t > SPAN.seconds / 2) return undefined;
    return { speed: a.speed + ((b.speed - a.speed) * (t - a.t)) / (b.t - a.t), sigma: Math.max(a.sigma, b.sigma) };
  }

  #inertialMisfit(increments: MotionIncrement[], steps: ImuIncrement[], mount: Transform, imu: ImuMotion): number {
    const { gravity } = this.#context.rig;
    if (this.isInWorld) {
      const ofCourse = this.#rolls ? courseMisfit(increments, steps) : NaN;
      return forceMisfit(increments, steps, gravity) + (ofCourse || 0);
    }
    const misfitOf = (each: MotionIncrement[]): number =>
      bodyMisfit(each, steps, mount, { imu: imu.config, gravity }, LEVER_SIGMA);
    if (!increments.every(({ travel }) => travel?.kind === 'velocity' && travel.isUnsigned))
      return misfitOf(increments);
    // Robots mostly drive forward, and only that tells which way an unsigned speed is mounted.
    const signed = (sign: number): MotionIncrement[] =>
      increments.map(({ travel, ...rest }) => ({
        ...rest,
        travel: travel && { ...travel, vector: scale(travel.vector, sign), isUnsigned: false },
      }));
    const forward = misfitOf(signed(1));
    return forward < REVERSING ? forward : Math.min(forward, misfitOf(signed(-1)) + REVERSING);
  }

  /** At a steady speed the IMU cannot tell km/h from m/s, but another sensor can. */
  #speedMisfit(increments: MotionIncrement[], steps: ImuIncrement[], timeOffset: number): number {
    const losses = increments.flatMap((increment, k) => {
      const [{ travel }, reference] = [increment, this.referenceDuring(increment, timeOffset)];
      if (!travel || !reference) return [];
      const slack = SPEED_SLACK.speed + SPEED_SLACK.share * reference.speed + LEVER_SIGMA * norm(steps[k].rate);
      return robustLoss(((norm(travel.vector) - reference.speed) / Math.hypot(reference.sigma, slack)) ** 2);
    });
    return losses.length > 0 ? average(losses) : 0;
  }
}
