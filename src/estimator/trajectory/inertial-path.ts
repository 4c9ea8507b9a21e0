// What the IMU alone saw: its samples integrated in a frame of their own, without gravity, and never corrected.
// Over a second it differs from the true motion by a smooth function, which is all that the clones must supply.
import { IDENTITY, mat3, type Mat3, mul } from '../../math/mat3.js';
import { exp } from '../../math/so3.js';
import { lerp, norm, type Vec3 } from '../../math/vec3.js';
import { type ImuStep, integratePosition, integrateRate, integrateVelocity } from '../state/propagate.js';

export interface PathPoint {
  t: number;
  R: Mat3;
  p: Vec3;
  v: Vec3;
  /** The turn rate, in the body frame. */
  rate: Vec3;
}

/** One flat array, because a thousand samples as objects would keep the garbage collector and every snapshot busy. */
export interface InertialPath {
  samples: Float64Array;
  length: number;
}

/** A sample is a point, and the rest of the step that led to it. Forces are in the path's frame. */
const AT = { t: 0, R: 1, p: 10, v: 13, rate: 16, rate0: 19, force0: 22, force1: 25 };
const SIZE = 28;
const GROWTH = 64 * SIZE;

const vectorAt = (samples: Float64Array, at: number): Vec3 => [samples[at], samples[at + 1], samples[at + 2]];
const timeOf = ({ samples }: InertialPath, index: number): number => samples[index * SIZE + AT.t];

export const startOf = (path: InertialPath): number => timeOf(path, 0);
export const endOf = (path: InertialPath): number => timeOf(path, path.length - 1);

export function startPath(t: number, rate: Vec3): InertialPath {
  const samples = new Float64Array(GROWTH);
  samples[AT.t] = t;
  samples.set(IDENTITY, AT.R);
  samples.set(rate, AT.rate);
  return { samples, length: 1 };
}

export function extendPath(path: InertialPath, t: number, { dt, turn, rate0, rate1, force0, force1 }: ImuStep): void {
  const to = SIZE * path.length++;
  const from = to - SIZE;
  if (to === path.samples.length) {
    const grown = new Float64Array(to + GROWTH * Math.ceil(to / (4 * GROWTH)));
    grown.set(path.samples);
    path.samples = grown;
  }
  const s = path.samples;
  s[to + AT.t] = t;
  // Axis i of the path's frame needs only row i of the orientation R ← R · turn.
  for (let i = 0; i < 3; i++) {
    const x0 = s[from + AT.R + 3 * i];
    const y0 = s[from + AT.R + 3 * i + 1];
    const z0 = s[from + AT.R + 3 * i + 2];
    const x1 = (s[to + AT.R + 3 * i] = x0 * turn[0] + y0 * turn[3] + z0 * turn[6]);
    const y1 = (s[to + AT.R + 3 * i + 1] = x0 * turn[1] + y0 * turn[4] + z0 * turn[7]);
    const z1 = (s[to + AT.R + 3 * i + 2] = x0 * turn[2] + y0 * turn[5] + z0 * turn[8]);
    const f0 = (s[to + AT.force0 + i] = x0 * force0[0] + y0 * force0[1] + z0 * force0[2]);
    const f1 = (s[to + AT.force1 + i] = x1 * force1[0] + y1 * force1[1] + z1 * force1[2]);
    s[to + AT.p + i] = s[from + AT.p + i] + dt * (s[from + AT.v + i] + (dt * (2 * f0 + f1)) / 6);
    s[to + AT.v + i] = s[from + AT.v + i] + (dt * (f0 + f1)) / 2;
    s[to + AT.rate0 + i] = rate0[i];
    s[to + AT.rate + i] = rate1[i];
  }
}

/** How many samples lie at or before `t`. */
function samplesUntil(path: InertialPath, t: number): number {
  let low = 0;
  for (let high = path.length; low < high;) {
    const middle = (low + high) >> 1;
    if (timeOf(path, middle) <= t) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The path at `t`. Outside its span, the nearest end. */
export function pathAt(path: InertialPath, t: number): PathPoint {
  const s = path.samples;
  const index = samplesUntil(path, t);
  const from = SIZE * Math.max(index - 1, 0);
  const start = s[from + AT.t];
  const R = mat3(s, from + AT.R);
  const p = vectorAt(s, from + AT.p);
  const v = vectorAt(s, from + AT.v);
  if (index === 0 || index === path.length || start === t)
    return { t: start, R, p, v, rate: vectorAt(s, from + AT.rate) };
  const to = from + SIZE;
  const dt = t - start;
  const share = dt / (s[to + AT.t] - start);
  const rate0 = vectorAt(s, to + AT.rate0);
  const force0 = vectorAt(s, to + AT.force0);
  const rate = lerp(rate0, vectorAt(s, to + AT.rate), share);
  const force = lerp(force0, vectorAt(s, to + AT.force1), share);
  return {
    t,
    R: mul(R, exp(integrateRate(rate0, rate, dt))),
    p: integratePosition(p, v, force0, force, dt),
    v: integrateVelocity(v, force0, force, dt),
    rate,
  };
}

/** The orientations of the samples between two times, thinned evenly to about one in `spacing` seconds. */
export function orientationsWithin(
  path: InertialPath,
  from: number,
  to: number,
  spacing: number,
): Pick<PathPoint, 't' | 'R'>[] {
  const before = samplesUntil(path, from) - 1;
  const steps = samplesUntil(path, to) - 1 - before;
  // An even number of pieces leaves an orientation in the middle.
  const pieces = Math.min(2 * Math.ceil((to - from) / (2 * spacing)), steps);
  const orientations = [];
  for (let k = 1; k < pieces; k++) {
    const index = before + Math.round((k * steps) / pieces);
    orientations.push({ t: timeOf(path, index), R: mat3(path.samples, SIZE * index + AT.R) });
  }
  return orientations;
}

/** The path is rebased above this speed in m/s. Without gravity it gains 9.8 m/s every second, and would lose its precision. */
const FASTEST = 500;

/** Forgets the path before `t`. */
export function trimPath(path: InertialPath, t: number): void {
  const s = path.samples;
  const dropped = Math.max(samplesUntil(path, t) - 1, 0);
  s.copyWithin(0, SIZE * dropped, SIZE * path.length);
  path.length -= dropped;
  const v = vectorAt(s, AT.v);
  if (norm(v) < FASTEST) return;
  const [start, p] = [startOf(path), vectorAt(s, AT.p)];
  // Interpolation reproduces a straight line exactly, so subtracting one changes no result.
  for (let at = 0; at < SIZE * path.length; at += SIZE) {
    for (let i = 0; i < 3; i++) {
      s[at + AT.p + i] -= p[i] + v[i] * (s[at + AT.t] - start);
      s[at + AT.v + i] -= v[i];
    }
  }
}
