// The recent speeds or positions that a sensor measured, as means over bins that grow longer with age.
import { last } from '../../math/time.js';
import { lerp, type Vec3, vec3 } from '../../math/vec3.js';
import type { Fix } from '../fusion/position-model.js';

export interface Sample {
  t: number;
  value: Vec3;
  variance: Vec3;
}

/** The means of `count` samples, the first at `from`. */
export interface Bin extends Sample {
  from: number;
  count: number;
}

/** Bins, the oldest first. */
export type Trace = Bin[];

const BIN_SECONDS = 0.25;
const MOST_BINS = 64;

export const fixSample = (t: number, { enu, sigma }: Fix): Sample => ({
  t,
  value: enu,
  variance: vec3(sigma.map((each) => each ** 2)),
});

function absorb(bin: Bin, { t, value, variance }: Sample, count: number): void {
  bin.count += count;
  const share = count / bin.count;
  bin.t += share * (t - bin.t);
  bin.value = lerp(bin.value, value, share);
  bin.variance = lerp(bin.variance, variance, share);
}

/** Joins the two neighbours that span the least time for their age. */
function coarsen(trace: Trace, now: number): void {
  let finest = 0;
  for (let k = 0, least = Infinity; k + 2 < trace.length; k++) {
    const { from } = trace[k];
    const span = (trace[k + 2].from - from) / (now - from);
    if (span >= least) continue;
    least = span;
    finest = k;
  }
  const [later] = trace.splice(finest + 1, 1);
  absorb(trace[finest], later, later.count);
}

export function extendTrace(trace: Trace, sample: Sample): void {
  if (trace.length > 0 && sample.t < last(trace).from + BIN_SECONDS) return absorb(last(trace), sample, 1);
  trace.push({ t: sample.t, value: sample.value, variance: sample.variance, from: sample.t, count: 1 });
  if (trace.length > MOST_BINS) coarsen(trace, sample.t);
}

/** Drops the bins that began before `t`. */
export function trimTrace(trace: Trace, t: number): void {
  const kept = trace.findIndex(({ from }) => from >= t);
  trace.splice(0, kept < 0 ? trace.length : kept);
}
