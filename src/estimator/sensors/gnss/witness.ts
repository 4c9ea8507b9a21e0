import { add, scale, sub, type Vec3, ZERO } from '../../../math/vec3.js';
import type { GnssConfig, GnssPacket } from '../../../protocol/sensors/gnss.js';
import type { Witness } from '../witness.js';
import { fixOf } from './fix.js';

/** Sums over the fixes from `since` on. */
interface Batch {
  since: number;
  count: number;
  seconds: number;
  enu: Vec3;
  variance: number;
}

/** Fixes are averaged for this long, because the step from one to the next is mostly noise. */
const BATCH_SECONDS = 0.75;

const timeOf = ({ since, seconds, count }: Batch): number => since + seconds / count;
const placeOf = ({ enu, count }: Batch): Vec3 => scale(enu, 1 / count);
const varianceOf = ({ variance, count }: Batch): number => variance / count ** 2;

export const gnssWitness: Witness<GnssConfig, GnssPacket, { open: Batch; closed?: Batch }> = {
  observe(notes, packet, config, session) {
    // It is not for a witness to choose the origin.
    const fix = 'enu' in packet || session.enu ? fixOf(packet, config, session) : undefined;
    if (!fix) return undefined;
    const { open, closed } = notes.held ?? {};
    const isFull = !open || packet.t - open.since >= BATCH_SECONDS;
    const batch = isFull ? { since: packet.t, count: 0, seconds: 0, enu: ZERO, variance: 0 } : open;
    batch.count++;
    batch.seconds += packet.t - batch.since;
    batch.enu = add(batch.enu, fix.enu);
    batch.variance += Math.max(fix.sigma[0], fix.sigma[1]) ** 2;
    if (isFull) notes.held = { open: batch, closed: open };
    if (!isFull || !open || !closed) return undefined;
    const [from, to] = [timeOf(closed), timeOf(open)];
    const vector = scale(sub(placeOf(open), placeOf(closed)), 1 / (to - from));
    const sigma = Math.sqrt(varianceOf(open) + varianceOf(closed)) / (to - from);
    return { from, to, travel: { kind: 'world', vector, sigma } };
  },
};
