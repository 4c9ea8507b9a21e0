import { mulTransposed } from '../../math/mat3.js';
import { toRows, type Transform } from '../../math/se3.js';
import { yawOf } from '../../math/so3.js';
import { vec3 } from '../../math/vec3.js';
import type { Measurement } from '../fusion/measurement.js';
import { driftVariance, type FilterParts, type Port } from '../fusion/port.js';
import { count, type Outcome } from '../health/tally.js';
import type { Fix } from '../sensors/gnss/fix.js';
import { augment, release } from '../state/covariance.js';
import { settle } from '../state/state.js';
import { changeFrame, levelTransform, loosen } from '../state/world.js';
import { last } from '../time.js';
import { jumpOfFix } from './fix-jump.js';
import { describeHeading, fitHeading, type HeadingFit } from './heading-fit.js';
import { headingInformationBound, type Keyframe, keyframeCovariance, mostRedundant, moveToEnu } from './keyframes.js';

export interface AnchorMemory {
  keyframes: Keyframe[];
  /** When the heading was last fitted. */
  triedAt: number;
  /** Since when no heading has fitted the fixes. */
  misfitSince?: number;
}

const FEWEST_KEYFRAMES = 4;
const MOST_KEYFRAMES = 30;
const SECONDS_BETWEEN_FITS = 0.2;
const OUTLIER_SIGMAS = 5;
/** Fixes that miss by this chi-square for each degree of freedom, for this long, show that the start was wrong. */
const HOPELESS_MISFIT = 25;
const PATIENCE_SECONDS = 3;
/** Dead reckoning this much worse than the fixes is not worth keeping for the sake of a steady frame. */
const ADRIFT = { metres: 5, sigmas: 5 };
/** Radians: as good as infinite beside a fitted yaw's error. */
const UNKNOWN_YAW = 1;
const POSE_DOUBT = { position: 100, yaw: UNKNOWN_YAW, velocity: 0 };

export const createAnchorMemory = (): AnchorMemory => ({ keyframes: [], triedAt: -Infinity });

/** Ties a filter that started in a frame of its own to the frame of its fixes or pose packets. */
export class Anchor {
  readonly #filter: FilterParts;
  readonly #memory: AnchorMemory;

  constructor(filter: FilterParts, memory: AnchorMemory) {
    this.#filter = filter;
    this.#memory = memory;
  }

  /** Whether fixes are coming, but the filter drifts away faster than they show the heading. */
  get isAdrift(): boolean {
    const { keyframes } = this.#memory;
    if (keyframes.length < FEWEST_KEYFRAMES || this.#memory.misfitSince !== undefined) return false;
    return driftVariance(this.#filter) > Math.max(ADRIFT.metres ** 2, ADRIFT.sigmas ** 2 * last(keyframes).variance[0]);
  }

  keyframesOf(sensor: string): number {
    return this.#memory.keyframes.filter((keyframe) => keyframe.sensor === sensor).length;
  }

  /** Drops a sensor's keyframes without counting them. */
  forget(sensor: string): void {
    for (const keyframe of this.#memory.keyframes.filter((other) => other.sensor === sensor)) this.#remove(keyframe);
  }

  /** Keeps a fix, and aligns as soon as the fixes give the heading. `measurement` is that of the antenna's position. */
  addKeyframe(port: Port, { enu, sigma }: Fix, measurement: Measurement): void {
    const { state, now } = this.#filter.trajectory;
    const { keyframes } = this.#memory;
    if (this.#rejectsJump(port, { enu, sigma }, measurement)) return port.count('gated');
    if (keyframes.length >= MOST_KEYFRAMES) this.#remove(mostRedundant(keyframes), 'unaligned');
    const { columns, H } = port.linearize(measurement);
    const [{ t, p, imu }] = measurement.poses;
    const point = {
      p,
      block: augment(
        settle(state),
        columns,
        H,
        [0, 1, 2].map(() => imu.variance.position),
      ),
    };
    const horizontal = (sigma[0] ** 2 + sigma[1] ** 2) / 2;
    state.points.push(point);
    keyframes.push({ sensor: port.name, t, point, enu, variance: [horizontal, horizontal, sigma[2] ** 2] });

    const { headingSigma } = this.#filter.session.settings;
    if (keyframes.length < FEWEST_KEYFRAMES || now - this.#memory.triedAt < SECONDS_BETWEEN_FITS) return;
    if (headingInformationBound(keyframes) < headingSigma ** -2) return;
    this.#memory.triedAt = now;
    const pairs = keyframes.map(({ point, enu }) => ({ local: point.p, enu }));
    const fit = fitHeading(pairs, keyframeCovariance(state, keyframes));
    if (!fit || !this.#isSound(fit, port.name)) return;
    if (fit.sigma <= headingSigma) return this.#alignToFixes(port, fit);
    if (fit.sigma ** 2 > fit.misfit * headingSigma ** 2) return;
    // The misfit has widened all of the sigma. A receiver that wanders does not make the mount or the gyro any worse.
    const refit = fitHeading(pairs, keyframeCovariance(state, keyframes, fit.misfit));
    if (refit && refit.sigma <= headingSigma) this.#alignToFixes(port, refit);
  }

  /** One pose gives the heading and the position; the caller then fuses it. */
  alignToPose(sensor: string, estimated: Transform, measured: Transform): void {
    const { state } = this.#filter.trajectory;
    const T_new_old = levelTransform(yawOf(mulTransposed(measured.R, estimated.R)), estimated.p, measured.p);
    changeFrame(state, T_new_old);
    loosen(state, POSE_DOUBT);
    this.#removeAll('unaligned');
    this.#declare(sensor, T_new_old, `Aligned to the frame of ${sensor}.`);
  }

  /** Moves the state into ENU from a prior on the yaw, and returns T_enu_local. */
  fuseKeyframes(yaw: number, yawSigma: number): Transform | undefined {
    const { standing, trajectory } = this.#filter;
    const alignment = moveToEnu(trajectory.state, this.#memory.keyframes, yaw, yawSigma);
    this.#removeAll(alignment ? 'fused' : 'numeric');
    standing.logLikelihood = alignment?.logLikelihood ?? -Number.MAX_VALUE;
    if (!alignment) standing.failure = { message: 'The alignment to ENU could not be computed' };
    return alignment?.T_enu_local;
  }

  /** A jump that lasts is the truth, and the keyframes from before it go. */
  #rejectsJump(port: Port, fix: Fix, { poses: [{ t, p }] }: Measurement): boolean {
    const { session, trajectory, ports } = this.#filter;
    const own = this.#memory.keyframes.filter(({ sensor }) => sensor === port.name);
    const metres = jumpOfFix(own, fix, p);
    const hasLasted = trajectory.now - (ports[port.name].streak?.since ?? Infinity) >= session.settings.recoverAfter;
    if (metres && hasLasted) for (const keyframe of own) this.#remove(keyframe, 'gated');
    const jump = metres && !hasLasted ? { t, offset: vec3([metres, 0, 0]), radians: 0 } : undefined;
    port.noteKeyframe(jump);
    return jump !== undefined;
  }

  #isSound({ misfit, worst }: HeadingFit, sensor: string): boolean {
    const memory = this.#memory;
    const { trajectory, standing } = this.#filter;
    memory.misfitSince = misfit > HOPELESS_MISFIT ? (memory.misfitSince ?? trajectory.now) : undefined;
    if (trajectory.now - (memory.misfitSince ?? Infinity) >= PATIENCE_SECONDS) {
      standing.failure = {
        reason: 'heading',
        message: `The fixes of ${sensor} do not fit the motion since the start`,
        sensor,
      };
    }
    const hasOutlier =
      worst.sigmas >
      OUTLIER_SIGMAS * Math.sqrt(Math.max(misfit - worst.sigmas ** 2 / (3 * memory.keyframes.length - 4), 1));
    if (hasOutlier) this.#remove(memory.keyframes[worst.index], 'gated');
    return !hasOutlier && memory.misfitSince === undefined;
  }

  #alignToFixes(port: Port, { yaw, sigma }: HeadingFit): void {
    const { keyframes } = this.#memory;
    const message = `Aligned to ENU with ${keyframes.length} fixes; ${describeHeading(sigma)}.`;
    const { t } = last(keyframes);
    const T_enu_local = this.fuseKeyframes(yaw, UNKNOWN_YAW);
    if (!T_enu_local) return;
    port.noteFused(t);
    this.#declare(port.name, T_enu_local, message);
  }

  #declare(sensor: string, T_new_old: Transform, message: string): void {
    const { session, standing, trajectory } = this.#filter;
    standing.anchored = true;
    standing.frame = session.externalFrame;
    const t = standing.epoch + trajectory.now;
    session.announce({ t, code: 'aligned', reason: 'heading', sensor, message, T_new_old: toRows(T_new_old) });
  }

  #removeAll(outcome: Outcome): void {
    for (const keyframe of [...this.#memory.keyframes]) this.#remove(keyframe, outcome);
  }

  #remove(keyframe: Keyframe, outcome?: Outcome): void {
    const { state } = this.#filter.trajectory;
    const { keyframes } = this.#memory;
    release(state.covariance, keyframe.point.block);
    state.points.splice(state.points.indexOf(keyframe.point), 1);
    keyframes.splice(keyframes.indexOf(keyframe), 1);
    if (outcome) count(this.#filter.ports[keyframe.sensor].tally, outcome);
  }
}
