// What a recording could not show, and what motion would.
import { FITS } from '../estimator/health/consistency/consistency-test.js';
import { typeOf } from '../estimator/sensors/index.js';
import { digits } from '../math/rounding.js';
import type { Need } from '../protocol/calibration.js';
import { aidingSensors } from '../protocol/rig-sensors.js';
import type { Rig } from '../protocol/rig.js';
import { AXIS_NAMES, negated } from '../protocol/signed-names.js';
import type { MotionFindings } from './motion/compare-motion.js';
import { geometricMean } from './motion/comparison.js';
import { ImuMotion } from './motion/imu-motion.js';

/** An axis is shown if turning it around raises the misfit by this factor. */
const SHOWN = 1.5;

/** The IMU's axes whose sign makes no difference to the fit. */
function unshownAxes({ account, comparisons }: MotionFindings): string[] {
  if (!account) return [];
  const { config, record } = account.imu;
  const misfitWith = (imu: ImuMotion): number[] =>
    comparisons.map((comparison, k) => comparison.misfit(imu, account.sensors[k].hypothesis));
  const best = geometricMean(misfitWith(account.imu));
  return (['gyroAxes', 'accelAxes'] as const).flatMap((key) => {
    const axes = config[key] ?? AXIS_NAMES;
    const hidden = AXIS_NAMES.filter((_, i) => {
      const flipped = new ImuMotion(record, { ...config, [key]: axes.with(i, negated(axes[i])) });
      return geometricMean(misfitWith(flipped)) < SHOWN * best;
    });
    const motion = key === 'gyroAxes' ? 'Turn and tilt the robot about' : 'Speed up and brake firmly along';
    const [names, half] = [hidden.join(' and '), key === 'gyroAxes' ? 'gyro' : 'accelerometer'];
    return hidden.length > 0 ? [`The sign of the ${half}'s ${names}. ${motion} the IMU's ${names}.`] : [];
  });
}

function unshownSensors(rig: Rig, { account, comparisons }: MotionFindings): string[] {
  return aidingSensors(rig).flatMap(([sensor, config]) => {
    const k = comparisons.findIndex((each) => each.sensor === sensor);
    if (!config.enabled) return [];
    if (!typeOf(config).egoMotion)
      return `A wrong unit, or a time offset that is far off, of ${sensor}. A ${config.type} sensor has no motion of its own to compare.`;
    if (k < 0 || !account)
      return `The unit, mount and time offset of ${sensor}. It has too little data while the robot moves.`;
    const misfit = comparisons[k].misfit(account.imu, account.sensors[k].hypothesis);
    return misfit > FITS
      ? `Why ${sensor} disagrees with the IMU: its misfit stays at ${digits(misfit, 2)} under every repair.`
      : [];
  });
}

export const unshownBy = (rig: Rig, motion: MotionFindings, needs: Need[]): string[] => [
  ...unshownSensors(rig, motion),
  ...unshownAxes(motion),
  ...needs.map(({ values, advice }) => `${values.join(', ')}. ${advice}`),
  ...(rig.T_imu_body ? ['T_imu_body, which no sensor measures. Check it if a mount or the axes have changed.'] : []),
];
