// Names a sensor whose motion comes earlier or later than the IMU's.
import { windowFor } from '../../../protocol/window.js';
import { rounded, sensorPatch } from '../../context/finding.js';
import type { Check } from '../check.js';
import { timeOffsetKeys } from '../patches.js';

/** The prior sigma with which the patch has the filter refine the offset: in seconds, and as a share of the change. */
const DOUBT = { seconds: 0.05, share: 0.1 };

export const checkTimeOffsets: Check = ({ context, life, consistency }) =>
  context.aiding.flatMap(([sensor, config]) => {
    const stated = config.timeOffset;
    const { timing } = consistency.histories[sensor];
    if (timing?.change === undefined || timing.stated !== stated) return [];
    const { change } = timing;
    const [timeOffset, sigma] = [stated + change, DOUBT.seconds + DOUBT.share * Math.abs(change)];
    // A filter that calibrates the offset may have found it by itself.
    if (Math.abs(life.calibrationOf(sensor).timeOffset.values[0] - timeOffset) < sigma) return [];
    const proposed = Number(timeOffset.toFixed(3));
    const keys = timeOffsetKeys(config, proposed, rounded(sigma));
    const estimator = windowFor(timeOffset, context.rig);
    return {
      code: 'time_offset',
      sensor,
      message: `${sensor} shows each motion ${rounded(Math.abs(change))} s ${change < 0 ? 'after' : 'before'} ${context.imuName} does.`,
      evidence: { offset: -change },
      fix: `Stamp its packets with the time of the measurement, or set its timeOffset to ${proposed}.`,
      patch: { ...sensorPatch(sensor, keys), ...(estimator && { estimator }) },
    };
  });
