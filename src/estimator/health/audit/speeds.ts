// At a steady speed the IMU cannot tell km/h from m/s, but another sensor that knows its speed can.
import { average, median } from '../../../math/statistics.js';
import { distance, norm } from '../../../math/vec3.js';
import { FITS, type Hearing, type Theory } from './hearing.js';
import { isWrongScale } from './theories.js';

const LEAST_SECONDS = 3.5;
/** A speed counts from this many times its error. */
const CLEAR = 5;
/** Relative; the ratios of this share of the strides must be this near to their median. */
const STEADY = { share: 0.9, spread: 0.25 };

/** How many times the peer's speed the sensor reads, if that is steady. */
function speedRatio(hearing: Hearing, peer: Hearing): number | undefined {
  const lever = distance(hearing.mount.p, peer.mount.p);
  const shift = peer.config.timeOffset - hearing.config.timeOffset;
  const compared = peer.strides.flatMap(({ from, to, travel }, k) => {
    if (!travel || travel.kind === 'direction') return [];
    const speed = norm(travel.vector);
    if (speed < CLEAR * travel.sigma || speed < 2 * lever * norm(peer.felt()[k].rate)) return [];
    const own = hearing.strides.flatMap((each) =>
      each.to > from + shift && each.from < to + shift && each.travel ? [each.travel] : [],
    );
    if (own.length === 0) return [];
    const read = average(own.map(({ vector }) => norm(vector)));
    return [{ seconds: to - from, ratio: read > CLEAR * own[0].sigma ? read / speed : 0 }];
  });
  if (compared.reduce((sum, { seconds }) => sum + seconds, 0) < LEAST_SECONDS) return undefined;
  const ratio = median(compared.map((each) => each.ratio));
  const near = compared.filter((each) => Math.abs(each.ratio / ratio - 1) < STEADY.spread);
  return near.length >= STEADY.share * compared.length ? ratio : undefined;
}

const ratiosOf = (hearing: Hearing, peers: Hearing[]): number[] =>
  peers.flatMap((peer) => (peer.sensor === hearing.sensor ? [] : (speedRatio(hearing, peer) ?? [])));

export const isSpeedConfirmed = (hearing: Hearing, peers: Hearing[]): boolean =>
  ratiosOf(hearing, peers).some((ratio) => !isWrongScale(ratio));

export function wrongSpeed(hearing: Hearing, peers: Hearing[]): Theory | undefined {
  const kind = hearing.misreadings.findIndex(({ isScale }) => isScale);
  // Of two wheel sensors that differ, either may be the wrong one.
  const ratios =
    kind < 0
      ? []
      : ratiosOf(
          hearing,
          peers.filter(({ misreadings }) => misreadings.length === 0),
        );
  if (ratios.length === 0 || !ratios.every(isWrongScale)) return undefined;
  const theory = { misreading: { kind, factor: median(ratios) } };
  // If the IMU sides with the sensor, it is the peer that is wrong.
  return hearing.misfit(theory) < Math.min(hearing.misfit() + 0.3, FITS) ? theory : undefined;
}
