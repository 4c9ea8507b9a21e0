import type { GnssConfig, GnssPacket } from '../../../protocol/sensors/gnss.js';
import { levelAtFirst } from '../../fusion/position-model.js';
import { outliersOf } from '../../init/consensus.js';
import { bestOf, recentFixes, type RecentFixes, type StampedFix, startFromFixes } from '../../init/from-fixes.js';
import type { StartMethod } from '../../init/start-method.js';
import { coveredPackets, type Start, type StartData } from '../../init/start.js';
import { fixOf } from './fix.js';

/** Metres. Fixes are linear in the position, so its first sigma can be too wide to matter. */
const POSITION_SLACK = 10;

type HeldFix = StampedFix & { packet: GnssPacket };

const heldFixes = (data: StartData, sensor: string, config: GnssConfig): HeldFix[] =>
  coveredPackets<GnssPacket>(data, sensor).flatMap(({ t, packet }) => {
    const fix = fixOf(packet, config, data.context);
    return fix ? [{ t, packet, ...fix }] : [];
  });

function startAlong(data: StartData, recent: RecentFixes<HeldFix>, inliers: HeldFix[]): Start {
  const fixes = levelAtFirst(inliers, data.context.level);
  return { ...startFromFixes(data, recent, fixes, POSITION_SLACK), outliers: outliersOf(recent.fixes, inliers) };
}

export const gnssStart: StartMethod<GnssConfig> = {
  rank: 4,
  propose(data, receivers) {
    const recent = bestOf(
      receivers.flatMap(([name, config]) => recentFixes(data, name, heldFixes(data, name, config)) ?? []),
    );
    return (
      recent && {
        rulesOutStaticStart: recent.isMoving,
        start: () => recent.inliers && startAlong(data, recent, recent.inliers),
      }
    );
  },
};
