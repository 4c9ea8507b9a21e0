import { apply } from '../../../math/mat3.js';
import { last } from '../../../math/time.js';
import { mean, sub } from '../../../math/vec3.js';
import type { RangeConfig, RangePacket } from '../../../protocol/sensors/range.js';
import { mountOf } from '../../fusion/calibration.js';
import { levelAtFirst } from '../../fusion/position-model.js';
import { bestOf, recentFixes, type RecentFixes, type StampedFix, startFromFixes } from '../../init/from-fixes.js';
import type { StartMethod } from '../../init/start-method.js';
import { coveredPackets, initialSigma, type Start, type StartData } from '../../init/start.js';
import { STATIC_SECONDS, staticStart } from '../../init/static-start.js';
import { anchorOf, type Epoch, extendEpoch, hasRange } from './epochs.js';

/** Metres. A range is linear only near the true position, so the first sigma is hardly wider than the fixes'. */
const POSITION_SLACK = 0.2;
/** Seconds that the other starts wait for the positions from ranges to agree. */
const PATIENCE = 3.5;
/** The sigmas, in radians and m/s, of a robot whose IMU is still and whose ranges show no motion. */
const STILL_SIGMA = { tilt: 0.05, velocity: 0.3 };

function fixesOf(data: StartData, sensor: string, config: RangeConfig): StampedFix[] {
  const epoch: Epoch = new Map();
  return coveredPackets<RangePacket>(data, sensor).flatMap(({ t, packet }) => {
    const anchor = anchorOf(packet, config);
    if (anchor === undefined || !hasRange(packet)) return [];
    return extendEpoch(epoch, { t, anchor, range: packet.range }, config, (name) => config.anchors[name]) ?? [];
  });
}

/** A static start at the fixes, with any heading. A path through a parked robot's fixes would only follow their noise. */
function placeAt(
  { context, calibrations }: StartData,
  still: Start,
  { sensor, sigma: spread }: RecentFixes,
  fixes: StampedFix[],
): Start {
  const [[estimate], place] = [still.estimates, mean(fixes.map(({ enu }) => enu))];
  const sigma = initialSigma(context, { ...STILL_SIGMA, position: POSITION_SLACK + 3 * spread });
  const pivot = mountOf(calibrations[sensor]).p;
  const p = sub(place, apply(estimate.R, pivot));
  return { ...still, estimates: [{ ...estimate, p, sigma }], how: `at rest, from ${sensor}`, isAligned: true, pivot };
}

export const rangeStart: StartMethod<RangeConfig> = {
  // Ranges put even a parked robot in their frame, which no later method does.
  rank: 0.5,
  exclusiveSeconds: PATIENCE,
  propose(data, sensors) {
    const { readings, context } = data;
    const all = sensors.map(([name, config]) => ({ name, fixes: fixesOf(data, name, config) }));
    if (all.every(({ fixes }) => fixes.length === 0)) return undefined;
    const recent = bestOf(all.flatMap(({ name, fixes }) => recentFixes(data, name, fixes) ?? []));
    const seconds = last(readings).t - readings[0].t;
    if (!recent?.inliers || seconds <= STATIC_SECONDS)
      return { rulesOutStaticStart: seconds < PATIENCE || recent?.isMoving === true, start: () => undefined };
    const { inliers } = recent;
    const still = recent.isMoving ? undefined : staticStart(data);
    // In motion, a start from a velocity is aligned within seconds, and meanwhile has the fault isolation that yaw hypotheses lack.
    const hasVelocity = context.aiding.some(
      ([name, { enabled }]) => enabled && context.mainStateOf(name) === 'velocity',
    );
    if (!still && hasVelocity && seconds < PATIENCE) return undefined;
    return {
      rulesOutStaticStart: true,
      start() {
        const fixes = context.globalFrame === 'enu' ? levelAtFirst(inliers, context.level) : inliers;
        return still ? placeAt(data, still, recent, fixes) : startFromFixes(data, recent, fixes, POSITION_SLACK);
      },
    };
  },
};
