// The wheels' turn rate against the gyro's: drivers delay it, and skid steering falsifies it.
import { bisector, least, mean, range, variance } from 'd3-array';
import { dot, type Vec3 } from '../../math/vec3.js';
import type { ImuSample, TwistSample } from './survey.js';

/** Seconds. */
const LONGEST = 1;
const STEP = 0.01;
/** The filter's own calibration reaches this far. */
const NEGLIGIBLE = 0.05;
const FEWEST = 50;

const byTime = bisector(({ t }: ImuSample) => t);

/** Seconds by which the wheels' turn rate trails the gyro's, if it plainly does. */
export function wheelDelay(samples: ImuSample[], twists: TwistSample[], up: Vec3): number | undefined {
  if (samples.length === 0) return undefined;
  const inner = twists.filter(({ t }) => t > samples[0].t + LONGEST && t < samples[samples.length - 1].t - LONGEST);
  if (inner.length < FEWEST) return undefined;
  const meanRate = mean(inner, ({ w }) => w) ?? 0;
  const spread = variance(inner, ({ w }) => w) ?? 0;
  // The share of the gyro's variance that the wheels do not explain, at any scale.
  const misfit = (delay: number): number => {
    const rates = inner.map(({ t }) => dot(up, samples[byTime.center(samples, t - delay)].gyro));
    const shared = mean(inner, ({ w }, i) => (w - meanRate) * rates[i]) ?? 0;
    return 1 - shared ** 2 / (spread * (variance(rates) ?? 0));
  };
  const best = least(range(-LONGEST, LONGEST, STEP), misfit);
  if (best === undefined || Math.abs(best) < NEGLIGIBLE) return undefined;
  return misfit(best) < Math.min(0.2, 0.7 * misfit(0)) ? best : undefined;
}

/** The root mean square of the two turn rates' difference, in rad/s. NaN without samples of both. */
export function turnError(samples: ImuSample[], twists: TwistSample[], up: Vec3, delay = 0): number {
  const shared = twists.filter(({ t }) => t - delay >= samples[0]?.t && t - delay <= samples[samples.length - 1].t);
  const error = ({ t, w }: TwistSample): number => w - dot(up, samples[byTime.center(samples, t - delay)].gyro);
  return shared.length < FEWEST ? NaN : Math.sqrt(mean(shared, (twist) => error(twist) ** 2) ?? NaN);
}
