import type { WheelConfig } from '../../../protocol/sensors/wheel.js';
import type { Port } from '../../fusion/port.js';
import type { Sample } from '../../rest/trace.js';
import { KINEMATICS, readingNoise } from './kinematics.js';
import type { Reading } from './measure.js';

/** Metres. A turn counts as the speed of a point this far from the axis. */
const ARM = 0.2;
/** A reading's noise is taken to be at most this many stated sigmas. */
const NOISE_SIGMAS = 3;
/** No reading of a standing wheel is further from 0. */
const ZERO_SIGMAS = 4.5;

/** At rest a reading is all noise, so its square is its variance: wheels that read exactly 0 are believed at once. */
export function speedsOf(port: Port<WheelConfig>, { t, values }: Reading): Sample {
  const { config } = port;
  const intrinsics = port.calibration.intrinsics.values;
  const { forward, turn } = KINEMATICS[config.input].advance(intrinsics, values[0], values[1]);
  const noise = readingNoise(config, intrinsics);
  const most = (NOISE_SIGMAS * port.noiseScale) ** 2;
  return {
    t: t + port.timeOffset,
    value: [forward, ARM * turn, 0],
    variance: [Math.min(forward ** 2, most * noise.forward), ARM ** 2 * Math.min(turn ** 2, most * noise.turn), 0],
  };
}

export function readsZero({ config: { noise } }: Port<WheelConfig>, { values }: Reading): boolean {
  return values.every(
    (value, i) => Math.abs(value) <= ZERO_SIGMAS * (typeof noise === 'number' ? noise : (noise.at(i) ?? 0)),
  );
}
