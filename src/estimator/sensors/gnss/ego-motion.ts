import { apply } from '../../../math/mat3.js';
import { add, scale, sub, type Vec3, ZERO } from '../../../math/vec3.js';
import type { GnssConfig, GnssPacket } from '../../../protocol/sensors/gnss.js';
import type { EgoMotionSource } from '../ego-motion.js';
import { fixOf } from './fix.js';

/** Sums over the fixes from `since` on. */
interface Batch {
  since: number;
  count: number;
  seconds: number;
  enu: Vec3;
  variance: number;
  lacksHeight?: boolean;
}

/** Fixes are averaged over this many seconds, because the step from one fix to the next is mostly noise. */
const BATCH_SECONDS = 0.75;

const timeOf = ({ since, seconds, count }: Batch): number => since + seconds / count;
const positionOf = ({ enu, count }: Batch): Vec3 => scale(enu, 1 / count);
const varianceOf = ({ variance, count }: Batch): number => variance / count ** 2;

export const gnssEgoMotion: EgoMotionSource<GnssConfig, GnssPacket, { open: Batch; closed?: Batch }> = {
  observe(history, packet, config, context) {
    // A geodetic fix is skipped while there is no origin, so that a health check never chooses the origin.
    const fix = 'enu' in packet || context.enu ? fixOf(packet, config, context) : undefined;
    if (!fix) return undefined;
    const { open, closed } = history.previous ?? {};
    const isFull = !open || packet.t - open.since >= BATCH_SECONDS;
    const batch: Batch = isFull ? { since: packet.t, count: 0, seconds: 0, enu: ZERO, variance: 0 } : open;
    batch.count++;
    batch.seconds += packet.t - batch.since;
    batch.enu = add(batch.enu, fix.enu);
    batch.variance += Math.max(fix.sigma[0], fix.sigma[1]) ** 2;
    batch.lacksHeight ||= fix.lacksHeight;
    if (isFull) history.previous = { open: batch, closed: open };
    if (!isFull || !open || !closed) return undefined;
    const [from, to] = [timeOf(closed), timeOf(open)];
    const [x, y, z] = apply(context.level.T_level_enu.R, sub(positionOf(open), positionOf(closed)));
    const vector = scale([x, y, open.lacksHeight || closed.lacksHeight ? 0 : z], 1 / (to - from));
    const sigma = Math.sqrt(varianceOf(open) + varianceOf(closed)) / (to - from);
    return { from, to, travel: { kind: 'world', vector, sigma } };
  },
};
