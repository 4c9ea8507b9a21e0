import { approach, distance, dot, running, type RunningVec3, type Vec3 } from '../../math/vec3.js';

/** Mean squares of the recent angular and linear acceleration, to which the error of interpolation is proportional. */
export interface MotionIntensity {
  angular: number;
  linear: number;
}

export interface IntensityMeter extends MotionIntensity {
  readonly rate: RunningVec3;
  readonly laggingRate: RunningVec3;
  readonly acceleration: RunningVec3;
}

/**
 * The time constant in seconds with which samples are smoothed. Differences of raw samples would measure noise, and not
 * motion.
 */
const SMOOTHING = 0.025;
const MEMORY = 0.25;

export const createIntensityMeter = (rate: Vec3): IntensityMeter => ({
  angular: 0,
  linear: 0,
  rate: running(rate),
  laggingRate: running(rate),
  acceleration: running(),
});

export function measureIntensity(meter: IntensityMeter, rate: Vec3, acceleration: Vec3, dt: number): void {
  const quick = dt / (SMOOTHING + dt);
  const slow = dt / (MEMORY + dt);
  approach(meter.rate, rate, quick);
  approach(meter.laggingRate, meter.rate, quick);
  approach(meter.acceleration, acceleration, quick);
  const angular = distance(meter.rate, meter.laggingRate) / SMOOTHING;
  meter.angular += slow * (angular * angular - meter.angular);
  meter.linear += slow * (dot(meter.acceleration, meter.acceleration) - meter.linear);
}
