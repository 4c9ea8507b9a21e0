import type { ImuNoise } from '../state/propagate.js';

/** White noise makes the length of a three-axis mean exceed this many sigmas once in 60,000 times. */
const SIGMAS = 5;
/** What a parked robot's engine or payload may add to a mean reading, in rad/s and m/s². */
const SWAY = { rate: 0.005, force: 0.05 };

/** How far the means of the turn rate and of the specific force over `seconds` may stray while the robot stands still. */
export const standstillTolerance = (noise: ImuNoise, seconds: number): typeof SWAY => ({
  rate: SWAY.rate + (SIGMAS * noise.gyroNoise) / Math.sqrt(seconds),
  force: SWAY.force + (SIGMAS * noise.accelNoise) / Math.sqrt(seconds),
});
