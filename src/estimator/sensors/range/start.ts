import { transformPoint } from '../../../math/se3.js';
import type { RangeConfig, RangePacket } from '../../../protocol/sensors/range.js';
import { bestOf, recentFixes, type RecentFixes, type StampedFix, startFromFixes } from '../../init/from-fixes.js';
import type { StartMethod } from '../../init/start-method.js';
import { coveredPackets, type Start, type StartData } from '../../init/start.js';
import { anchorOf, type Epoch, extendEpoch, hasRange } from './epochs.js';

/** Metres. A range is linear only near the true position, so the first sigma is hardly wider than the fixes'. */
const POSITION_SLACK = 0.2;
/** Seconds that the other starts wait for the positions from ranges to agree. */
const PATIENCE = 3.5;

function fixesOf(data: StartData, sensor: string, config: RangeConfig): StampedFix[] {
  const epoch: Epoch = new Map();
  return coveredPackets<RangePacket>(data, sensor).flatMap(({ t, packet }) => {
    const anchor = anchorOf(packet, config);
    if (anchor === undefined || !hasRange(packet)) return [];
    return extendEpoch(epoch, { t, anchor, range: packet.range }, config, (name) => config.anchors[name]) ?? [];
  });
}

function startAlong(data: StartData, recent: RecentFixes, inliers: StampedFix[]): Start {
  const { globalFrame, level } = data.context;
  if (globalFrame !== 'enu') return startFromFixes(data, recent, inliers, POSITION_SLACK);
  level.moveTo(inliers[0].enu);
  const fixes = inliers.map((fix) => ({ ...fix, enu: transformPoint(level.T_level_enu, fix.enu) }));
  return startFromFixes(data, recent, fixes, POSITION_SLACK);
}

export const rangeStart: StartMethod<RangeConfig> = {
  // Ranges give the global frame, which is worth more than the surer first velocity of a later method.
  rank: 0.5,
  exclusiveSeconds: PATIENCE,
  propose(data, sensors) {
    const all = sensors.map(([name, config]) => ({ name, fixes: fixesOf(data, name, config) }));
    if (all.every(({ fixes }) => fixes.length === 0)) return undefined;
    const recent = bestOf(all.flatMap(({ name, fixes }) => recentFixes(data, name, fixes) ?? []));
    const { readings } = data;
    const isOverdue = readings[readings.length - 1].t - readings[0].t >= PATIENCE;
    return {
      rulesOutStaticStart: !isOverdue || recent?.inliers !== undefined || recent?.isMoving === true,
      start: () => recent?.inliers && startAlong(data, recent, recent.inliers),
    };
  },
};
