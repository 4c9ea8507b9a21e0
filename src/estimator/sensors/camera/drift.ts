// The errors that persist along a track. They are measured on the tracks themselves, and are 0 until those clearly
// show them.
import { average } from '../../../math/statistics.js';
import { last } from '../../../math/time.js';
import { dot, normalize, sub } from '../../../math/vec3.js';
import { createNoiseScale, type NoiseScale, type Scatter, updateNoiseScale } from '../../context/noise-scale.js';
import type { PointVariable, State } from '../../state/state.js';
import { type Drift, type DriftEquations, OFFSET_TERM } from './drift-equations.js';
import { LoadedTrack } from './loaded-track.js';
import { type RayEquations, whiten } from './ray-equations.js';
import type { Fit } from './triangulate.js';
import type { View } from './views.js';

/** For each part of the drift: the likelihoods of its multiples of UNIT. */
export type DriftEvidence = Record<keyof Drift, NoiseScale>;

/** A tenth of a pixel or so, for usual lenses. The sigmas that can be found run from √2 to 128 times these. */
const UNIT: Drift = { walk: 2e-4 ** 2, offset: 2e-4 ** 2 };
/**
 * A factor on the measured variances. Neighbouring tracks drift alike, and the poses absorb what they share before
 * it can be measured.
 */
const SHARED_ERRORS = 2;
/** A margin on the measured white noise, so that its own error is not taken for drift. */
const WHITE_MARGIN = 1.2;
const MOST_SAMPLED_TRACKS = 8;
const FEWEST_OBSERVATIONS = 6;

export const createDriftEvidence = (): DriftEvidence => ({ walk: createNoiseScale(), offset: createNoiseScale() });

export function driftOf({ walk, offset }: DriftEvidence): Drift {
  const multiple = ({ factor }: NoiseScale): number => (factor > 1 ? SHARED_ERRORS * factor ** 2 : 0);
  return { walk: UNIT.walk * multiple(walk), offset: UNIT.offset * multiple(offset) };
}

/** The factor by which the measured walk raises a track's chi-square. A walk's variance about its mean is qT / 6. */
export function driftFactor({ views }: Fit<View>, { walk }: Drift): number {
  const { lens, variance, pose } = last(views);
  const strayed = ((walk / SHARED_ERRORS) * Math.abs(pose.t - views[0].pose.t)) / 6;
  return 1 + (strayed * lens.values[0] * lens.values[1]) / variance;
}

/** The track's residual along one term of the drift, in the direction that a wrong ray explains least. */
function scatterAlong(term: number, drift: DriftEquations, ray: RayEquations): Scatter[] {
  const [i, j] = [2 * term, 2 * term + 1];
  const L = ray.factor();
  const y = whiten(L, ...ray.gradient);
  const [a, b] = [i, j].map((row) => whiten(L, ...drift.byRay(row)));
  const aa = drift.information(i, i) - dot(a, a);
  const ab = drift.information(i, j) - dot(a, b);
  const bb = drift.information(j, j) - dot(b, b);
  const angle = Math.atan2(2 * ab, aa - bb) / 2;
  const information = (aa + bb) / 2 + Math.hypot((aa - bb) / 2, ab);
  const gradient =
    Math.cos(angle) * (drift.gradient(i) - dot(a, y)) + Math.sin(angle) * (drift.gradient(j) - dot(b, y));
  return information > 0 ? [{ square: gradient ** 2 / information, own: information, other: 1 }] : [];
}

function scattersOf(fit: Fit<View>): Record<keyof Drift, Scatter[]> {
  const track = new LoadedTrack(fit);
  const equations = track.linearize(fit.ray, 'ray');
  if (!equations) return { walk: [], offset: [] };
  const drift = track.driftEquations(UNIT);
  return { walk: scatterAlong(0, drift, equations), offset: scatterAlong(OFFSET_TERM, drift, equations) };
}

/** Measures the drift on a few of the tracks that one update has fused. */
export function noteDrift(evidence: DriftEvidence, fits: Fit<View>[]): void {
  const long = fits.filter(({ views }) => views.length >= FEWEST_OBSERVATIONS);
  // A stated noise above the real one would hide a drift of its own size.
  const misfit = average(long.map(({ cost }) => cost)) / average(long.map(({ degrees }) => degrees));
  const other = Math.min(WHITE_MARGIN * misfit, 1);
  const stride = Math.ceil(long.length / MOST_SAMPLED_TRACKS);
  const sampled = long.filter((_, k) => k % stride === 0).map(scattersOf);
  for (const part of ['walk', 'offset'] as const) {
    const scatters = sampled.flatMap((each) => each[part]).map(({ square, own }) => ({ square, own, other }));
    if (scatters.length > 0) updateNoiseScale(evidence[part], scatters);
  }
}

/** Lets a landmark walk across its line of sight, by `variance` in rad². */
export function driftLandmark({ covariance, imu }: State, { p, block }: PointVariable, variance: number): void {
  const ray = sub(p, imu.p);
  const [along, across] = [normalize(ray), variance * dot(ray, ray)];
  for (let i = 0; i < 3; i++)
    for (let j = 0; j < 3; j++)
      covariance.data[(block.offset + i) * covariance.dimension + block.offset + j] +=
        across * (Number(i === j) - along[i] * along[j]);
}
