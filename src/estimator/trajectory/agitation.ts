import { distance, dot, lerp, type Vec3, ZERO } from '../../math/vec3.js';

/** Mean squares of the recent angular and linear acceleration, to which the error of interpolation is proportional. */
export interface Agitation {
  angular: number;
  linear: number;
}

export interface AgitationMeter extends Agitation {
  rate: Vec3;
  laggingRate: Vec3;
  acceleration: Vec3;
}

/** Seconds. Differences of raw samples would measure the IMU's noise and not the motion. */
const SMOOTHING = 0.025;
const MEMORY = 0.25;

export const createMeter = (rate: Vec3): AgitationMeter => ({
  angular: 0,
  linear: 0,
  rate,
  laggingRate: rate,
  acceleration: ZERO,
});

export function measureAgitation(meter: AgitationMeter, rate: Vec3, acceleration: Vec3, dt: number): void {
  const quick = dt / (SMOOTHING + dt);
  const slow = dt / (MEMORY + dt);
  meter.rate = lerp(meter.rate, rate, quick);
  meter.laggingRate = lerp(meter.laggingRate, meter.rate, quick);
  meter.acceleration = lerp(meter.acceleration, acceleration, quick);
  const angular = distance(meter.rate, meter.laggingRate) / SMOOTHING;
  meter.angular += slow * (angular * angular - meter.angular);
  meter.linear += slow * (dot(meter.acceleration, meter.acceleration) - meter.linear);
}
