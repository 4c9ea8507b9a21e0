import type { WheelConfig } from '../../../protocol/sensors/wheel.js';
import type { Updater } from '../../fusion/updater.js';
import type { Sample } from '../../standstill/trace.js';
import { KINEMATICS, readingNoise } from './kinematics.js';
import type { Reading } from './measure.js';

/** For the vote on standstill, a turn counts as the speed of a point this many metres from the axis. */
const ARM = 0.2;
/** A reading's noise is taken to be at most this many stated sigmas. */
const NOISE_SIGMAS = 3;

/**
 * A reading as speeds for the vote on standstill. At standstill a reading is all noise, so its square serves as its
 * variance, and wheels that read exactly 0 are believed at once.
 */
export function speedsOf(updater: Updater<WheelConfig>, { t, values }: Reading): Sample {
  const { config } = updater;
  const intrinsics = updater.calibration.intrinsics.values;
  const { forward, turn } = KINEMATICS[config.input].advance(intrinsics, values[0], values[1]);
  const noise = readingNoise(config, intrinsics);
  const most = (NOISE_SIGMAS * updater.noiseScale) ** 2;
  return {
    t: t + updater.timeOffset,
    value: [forward, ARM * turn, 0],
    variance: [Math.min(forward ** 2, most * noise.forward), ARM ** 2 * Math.min(turn ** 2, most * noise.turn), 0],
  };
}
