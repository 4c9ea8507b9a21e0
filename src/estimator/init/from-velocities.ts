// A start in motion from the IMU and a velocity in the robot's axes (paper, section 5.1). In the first IMU frame, that
// velocity less the integrated specific force is v₀ + g t. That line is fitted with the length of g held at its known value.
import { apply } from '../../math/mat3.js';
import { levelRotation } from '../../math/so3.js';
import { average, median } from '../../math/statistics.js';
import { countUntil, last, type Stamped } from '../../math/time.js';
import {
  addScaled,
  cross,
  distance,
  mean,
  norm,
  normalize,
  scale,
  sub,
  type Vec3,
  vec3,
  ZERO,
} from '../../math/vec3.js';
import { mountOf } from '../fusion/calibration.js';
import { pathAt } from '../trajectory/inertial-path.js';
import type { StartProposal } from './start-method.js';
import { initialSigma, integrateReadings, type Start, type StartData } from './start.js';

/** A sensor's velocity at a time on the IMU's clock. */
export interface VelocitySample extends Stamped {
  velocity: Vec3;
}

/** The start's sigmas in radians and m/s, on top of what the readings' noise explains. */
const GUESS_SIGMA = { tilt: 0.05, velocity: 0.5 };
const SHORTEST_SECONDS = 0.9;
const MOVING_SIGMAS = 4;
/** No robot's velocity strays further than this many m/s from its median over a second or two. */
const LARGEST_CHANGE = 3;

/** The newest samples that span `seconds`; undefined if all of them do not. */
export function newestSpan<Sample extends Stamped>(samples: Sample[], seconds: number): Sample[] | undefined {
  const first = samples.length === 0 ? -1 : countUntil(samples, last(samples).t - seconds) - 1;
  return first < 0 ? undefined : samples.slice(first);
}

/**
 * @param samples in the sensor's axes
 * @param variance of one sample, on each axis
 */
export function startFromVelocities(
  data: StartData,
  sensor: string,
  samples: VelocitySample[],
  { variance, gyroBias = ZERO }: { variance: number; gyroBias?: Vec3 },
): Start | undefined {
  const { context, calibrations } = data;
  const readings = data.readings.slice(countUntil(data.readings, samples[0].t) - 1);
  const mount = mountOf(calibrations[sensor]);
  const path = integrateReadings(readings, gyroBias);
  const line = samples.map(({ t, velocity }): Vec3 => {
    const { R, v, rate } = pathAt(path, t);
    return sub(apply(R, sub(apply(mount.R, velocity), cross(rate, mount.p))), v);
  });

  // The normal equations are isotropic in g, so the constrained solution is the free one, rescaled.
  const times = samples.map(({ t }) => t - readings[0].t);
  const middle = average(times);
  const moment = line.reduce((sum, value, k) => addScaled(sum, value, times[k] - middle), ZERO);
  if (!(norm(moment) > 0)) return undefined;
  const gravity = scale(normalize(moment), context.rig.gravity);
  const R = levelRotation(scale(gravity, -1));
  const v = apply(R, addScaled(mean(line), gravity, -middle));

  const slopeSigma = Math.sqrt(variance / times.reduce((sum, t) => sum + (t - middle) ** 2, 0));
  const tilt = GUESS_SIGMA.tilt + (2 * slopeSigma) / context.rig.gravity;
  const sigma = initialSigma(context, { tilt, velocity: GUESS_SIGMA.velocity + 2 * Math.sqrt(variance) });
  const estimate = { R, p: ZERO, v, gyroBias, accelBias: ZERO, sigma };
  return {
    t: readings[0].t,
    estimates: [estimate],
    how: `from the IMU and ${sensor}`,
    frame: 'local',
    isAligned: false,
  };
}

/**
 * The proposal of a sensor's recent velocities, less their gross outliers; undefined while they span too little time.
 * @param sigma of one sample, on each axis
 */
export function proposeByVelocities(
  all: VelocitySample[],
  sigma: number,
  start: (samples: VelocitySample[]) => Start | undefined,
): StartProposal | undefined {
  const recent = newestSpan(all, SHORTEST_SECONDS);
  if (!recent) return undefined;
  const middle = vec3([0, 1, 2].map((axis) => median(recent.map(({ velocity }) => velocity[axis]))));
  const samples = recent.filter(({ velocity }) => distance(velocity, middle) < LARGEST_CHANGE + MOVING_SIGMAS * sigma);
  if (samples.length < 2) return undefined;
  const speed = norm(mean(samples.map(({ velocity }) => velocity)));
  return {
    rulesOutStaticStart: speed > (MOVING_SIGMAS * sigma) / Math.sqrt(samples.length),
    start: () => start(samples),
  };
}
