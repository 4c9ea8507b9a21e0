import type { WheelConfig } from '../../../protocol/sensors/wheel.js';
import type { Updater } from '../../fusion/updater.js';
import { speedSample } from '../../standstill/speed-sample.js';
import type { Sample } from '../../standstill/trace.js';
import { KINEMATICS, readingNoise } from './kinematics.js';
import type { Reading } from './measure.js';

/** For the vote on standstill, a turn counts as the speed of a point this many metres from the axis. */
const ARM = 0.2;

/** A reading as speeds for the vote on standstill. */
export function speedsOf(updater: Updater<WheelConfig>, { t, values }: Reading): Sample {
  const { config } = updater;
  const intrinsics = updater.calibration.intrinsics.values;
  const { forward, turn } = KINEMATICS[config.input].advance(intrinsics, values[0], values[1]);
  const noise = readingNoise(config, intrinsics);
  const variances = [noise.forward, ARM ** 2 * noise.turn, 0];
  return speedSample(t + updater.timeOffset, [forward, ARM * turn, 0], variances, updater.noiseScale);
}
