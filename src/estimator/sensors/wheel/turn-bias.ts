// The bias of a turn rate that wheels report as one number. One part is steady, as a yaw-rate sensor's is, and one
// grows with the speed, as that of unequal wheels does. Left and right readings have their own radii for the latter.
import type { WheelConfig } from '../../../protocol/sensors/wheel.js';
import type { RigContext } from '../../context/rig-context.js';
import { notices } from '../../context/sensor-traits.js';
import type { Measurement } from '../../fusion/measurement.js';
import type { Updater } from '../../fusion/updater.js';
import type { EstimatedParameter } from '../../state/parameters.js';

/** In rad/s and rad/m: the prior sigmas, and what the two parts gather in one second. */
const PRIOR = { sigmas: [0.02, 0.005], walk: { densities: [1e-4, 1e-5] } };

/** Whether a sensor that does not roll shows how the robot turns. */
const hasOtherAid = (context: RigContext): boolean =>
  context.aiding.some(([name, { enabled }]) => {
    const traits = context.traitsOf(name);
    return enabled && !traits.isRollingFrame && (notices(traits, 'heading') || traits.observesTilting || traits.scans);
  });

/**
 * Whether the wheels' bias can be told from the gyro's: after a standstill, beside another aid, or once the corrections
 * have shown that the two disagree. Until then the wheels are all that shows the gyro's bias, and are taken as true.
 */
function isSeparable({ config, filter: { context, status } }: Updater<WheelConfig>, readsZero: boolean): boolean {
  const wasOpenedUnasked = !config.calibrate.includes('intrinsics');
  return readsZero || status.atRest || wasOpenedUnasked || hasOtherAid(context);
}

/** The bias, while the wheel's intrinsics are estimated. Wheels that stand still read exactly 0, and so have none. */
export function turnBiasOf(updater: Updater<WheelConfig>, readsZero: boolean): EstimatedParameter | undefined {
  if (updater.config.input !== 'twist' || !updater.calibration.intrinsics.block) return undefined;
  const isInState = 'turnBias' in updater.filter.records[updater.name].parameters;
  if (!isInState && !isSeparable(updater, readsZero)) return undefined;
  const bias = updater.parameter('turnBias', () => PRIOR);
  return readsZero ? undefined : bias;
}

/** Moves the derivatives by the bias, which a model gives after those by the intrinsics, to the bias's own block. */
export function splitOffTurnBias(measurement: Measurement, { block }: EstimatedParameter): Measurement {
  for (const row of measurement.rows)
    if (row.byIntrinsics) row.byBlocks = [{ block, values: row.byIntrinsics.splice(-block.size) }];
  return measurement;
}
