// At a steady speed the IMU cannot tell km/h from m/s, but another sensor that knows its speed can.
import { average, median } from '../../../math/statistics.js';
import { distance, norm } from '../../../math/vec3.js';
import { type ConsistencyTest, type FaultHypothesis, FITS } from './consistency-test.js';
import { isWrongScale } from './fault-search.js';

const LEAST_SECONDS = 3.5;
/** A speed is compared only if it is this many times its sigma. */
const CLEAR = 5;
/** A ratio is steady if this `share` of the increments lie within a relative `spread` of the median. */
const STEADY = { share: 0.9, spread: 0.25 };

/** The sensor's speed divided by the peer's, if that ratio is steady. */
function speedRatio(test: ConsistencyTest, peer: ConsistencyTest): number | undefined {
  const lever = distance(test.mount.p, peer.mount.p);
  const shift = peer.config.timeOffset - test.config.timeOffset;
  const compared = peer.increments.flatMap(({ from, to, travel }, k) => {
    if (!travel || travel.kind === 'direction') return [];
    const speed = norm(travel.vector);
    if (speed < CLEAR * travel.sigma || speed < 2 * lever * norm(peer.imuSteps()[k].rate)) return [];
    const own = test.increments.flatMap((each) =>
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

const ratiosOf = (test: ConsistencyTest, peers: ConsistencyTest[]): number[] =>
  peers.flatMap((peer) => (peer.sensor === test.sensor ? [] : (speedRatio(test, peer) ?? [])));

export const isSpeedConfirmed = (test: ConsistencyTest, peers: ConsistencyTest[]): boolean =>
  ratiosOf(test, peers).some((ratio) => !isWrongScale(ratio));

export function wrongSpeed(test: ConsistencyTest, peers: ConsistencyTest[]): FaultHypothesis | undefined {
  const kind = test.misreadings.findIndex(({ isScale }) => isScale);
  // A peer that can be misread too is no reference: either of the two may be wrong.
  const ratios =
    kind < 0
      ? []
      : ratiosOf(
          test,
          peers.filter(({ misreadings }) => misreadings.length === 0),
        );
  if (ratios.length === 0 || !ratios.every(isWrongScale)) return undefined;
  const hypothesis = { misreading: { kind, factor: median(ratios) } };
  // If the IMU agrees with the sensor, the peer is the wrong one.
  return test.misfit(hypothesis) < Math.min(test.misfit() + 0.3, FITS) ? hypothesis : undefined;
}
