import t from 'tap';
import { Random } from '#src/math/random.js';
import { assertCountsAddUp, both, fly, overSeeds } from '../../support/scenario.js';

const behaviour = both({ rate: 10 });

/** Adds to each track a random walk of `pixels` in one second, the same in both cameras. */
function drifting(pixels, seed) {
  const [random, walks] = [new Random(seed), new Map()];
  const walked = (id, t) => {
    const walk = walks.get(id) ?? { t, uv: [0, 0] };
    const sigma = pixels * Math.sqrt(t - walk.t);
    walks.set(id, { t, uv: walk.uv.map((value) => value + random.gaussian(sigma)) });
    return walks.get(id).uv;
  };
  return (packet) => {
    const errors = packet.ids?.flatMap((id) => walked(id, packet.t));
    return [errors ? { ...packet, uv: packet.uv.map((value, k) => value + errors[k]) } : packet];
  };
}

t.test('tracks that drift leave the covariance honest', async (t) => {
  const mean = overSeeds(3, (seed) => fly({ seed, behaviour, alter: drifting(2, seed), duration: 15 }).score());
  t.ok(mean.positionNees < 7 && mean.orientationNees < 8, `NEES ${mean.positionNees} and ${mean.orientationNees}`);
});

t.test('traffic that fills most of the view does not drag the filter', async (t) => {
  const { positionRmse } = fly({ trajectory: 'car', behaviour: both({ rate: 10, movingShare: 0.7 }) }).score();
  t.ok(positionRmse < 1, `${positionRmse} m`);
});

t.test('cameras that freeze are gated, and cost no more than their silence', async (t) => {
  const held = {};
  const freeze = (packet) => {
    if (packet.t < 4 || !packet.ids) held[packet.sensor] = packet;
    return [{ ...held[packet.sensor], t: packet.t }];
  };
  const { score, health } = fly({ trajectory: 'car', behaviour, alter: freeze });
  const silent = fly({ trajectory: 'car', behaviour: both({ rate: 10, outages: [[4, 11]] }) });
  t.ok(score().positionRmse < 1.2 * silent.score().positionRmse);
  t.ok(health.sensors.left.dropped.gated > 55);
  assertCountsAddUp(t, health);
});
