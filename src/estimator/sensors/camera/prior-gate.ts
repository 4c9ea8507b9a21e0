// Tests a track against the filter's prior. A track on a passing car fits some motion of the robot, and an iterated
// update would find that motion, however unlikely the prior makes it.
import { chiSquareQuantile } from '../../../math/chi-square.js';
import type { LinearSystem } from '../../../math/kalman.js';
import { last } from '../../../math/time.js';
import type { Vec3 } from '../../../math/vec3.js';
import type { State } from '../../state/state.js';
import { type IteratedUpdate, priorResidual } from '../../state/update.js';
import { ColumnPrior } from './column-prior.js';
import type { Drift } from './drift-equations.js';
import { LoadedTrack } from './loaded-track.js';
import type { Track } from './tracks.js';
import type { Fit } from './triangulate.js';
import type { View } from './views.js';

/** The variances that leave the ray free: of its two angles in rad², and of its inverse depth in 1/m². */
const FREE_RAY = [1, 1, 100];
/** The gate is this many times as wide as the rig's, so that a slightly overconfident filter is still pulled back. */
const WIDENING = 2;

/** The two oldest, the two middle and the two newest observations, which in stereo are pairs. */
function sampleOf(count: number): number[] {
  const middle = 2 * (count >> 2);
  return [...new Set([0, 1, middle, middle + 1, count - 2, count - 1])];
}

/** The rows of a few observations, with the ray's own error and its walk as noise. Undefined if one is out of view. */
function sampledSystem(
  { views, pixels, ray }: Fit<View>,
  columns: number[],
  walk: number,
): Required<LinearSystem> | undefined {
  const sample = sampleOf(views.length);
  const m = 2 * sample.length;
  const track = new LoadedTrack({
    views: sample.map((k) => views[k]),
    pixels: sample.flatMap((k) => [pixels[2 * k], pixels[2 * k + 1]]),
  });
  if (!track.linearize(ray, 'rayAndViews')) return undefined;
  const [residual, byRay]: [number[], Vec3[]] = [[], []];
  for (let i = 0; i < m; i++) {
    residual.push(track.residual(i >> 1, i & 1));
    byRay.push(track.byRay(i >> 1, i & 1));
  }
  const times = sample.map((k) => views[k].pose.t);
  const oldest = Math.min(...times);
  const noise = new Float64Array(m * m);
  for (let i = 0; i < m; i++) {
    for (let j = 0; j <= i; j++) {
      const walked = walk * (Math.min(times[i >> 1], times[j >> 1]) - oldest);
      for (let a = 0; a < 3; a++) noise[i * m + j] += byRay[i][a] * byRay[j][a] * (FREE_RAY[a] + (a < 2 ? walked : 0));
      noise[j * m + i] = noise[i * m + j];
    }
    noise[i * m + i]++;
  }
  return { columns, H: track.byColumns(columns.length), residual, noise };
}

/** The verdicts of one update. Each track is tested at most once, and only if it misfits the present poses. */
export class PriorGate {
  readonly #state: State;
  readonly #update: IteratedUpdate;
  readonly #drift: Drift;
  readonly #verdicts = new Map<Track, boolean>();
  /** The prior over the columns of the batch that asked last. */
  #prior?: ColumnPrior;

  constructor(state: State, update: IteratedUpdate, drift: Drift) {
    this.#state = state;
    this.#update = update;
    this.#drift = drift;
  }

  /** @param columns the entries of the state that the views' links refer to, once the batch has all its views */
  admits(track: Track, fit: Fit<View>, columns: number[]): boolean {
    const { gate } = last(fit.views).updater.config;
    const known = this.#verdicts.get(track);
    if (known !== undefined || fit.cost <= chiSquareQuantile(fit.degrees, gate)) return known ?? true;
    const system = sampledSystem(fit, columns, this.#drift.walk);
    const isAdmitted =
      system !== undefined &&
      this.#chiSquareOf(system) <= WIDENING * chiSquareQuantile(system.residual.length - 3, gate);
    this.#verdicts.set(track, isAdmitted);
    return isAdmitted;
  }

  #chiSquareOf(system: Required<LinearSystem>): number {
    if (this.#prior?.columns !== system.columns) this.#prior = new ColumnPrior(this.#state.covariance, system.columns);
    return this.#prior.chiSquare(system.H, priorResidual(system, this.#update.offset), system.noise);
  }
}
