import type { Vec3 } from '../../../math/vec3.js';
import type { WheelConfig } from '../../../protocol/sensors/wheel.js';
import type { Updater } from '../../fusion/updater.js';
import { speedSample } from '../../standstill/speed-sample.js';
import { extendTrace, type Trace } from '../../standstill/trace.js';
import { KINEMATICS, readingNoise } from './kinematics.js';
import type { Reading } from './measure.js';

/** For the vote on standstill, a turn counts as the speed of a point this many metres from the axis. */
const ARM = 0.2;

/** Adds readings to the trace of speeds for the vote on standstill. */
export function traceSpeeds(trace: Trace, updater: Updater<WheelConfig>, readings: Reading[]): void {
  const { config, timeOffset, noiseScale } = updater;
  const kinematics = KINEMATICS[config.input];
  const intrinsics = updater.calibration.intrinsics.values;
  const noise = readingNoise(config, intrinsics);
  const variances: Vec3 = [noise.forward, ARM ** 2 * noise.turn, 0];
  for (const { t, values } of readings) {
    const { forward, turn } = kinematics.advance(intrinsics, values[0], values[1]);
    extendTrace(trace, speedSample(t + timeOffset, [forward, ARM * turn, 0], variances, noiseScale));
  }
}
