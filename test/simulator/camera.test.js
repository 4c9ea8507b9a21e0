import t from 'tap';
import { project, unproject } from '#src/math/lens.js';
import { apply } from '#src/math/mat3.js';
import { compose, fromRows, invert, transformPoint } from '#src/math/se3.js';
import { addScaled, distance, dot, norm, sub } from '#src/math/vec3.js';
import { packetChecker } from '#src/protocol/packets.js';
import { lensOf } from '#src/protocol/sensors/camera.js';
import { simulate, TRAJECTORY_NAMES } from '#src/simulator/index.js';
import { average, rms } from '../support/numeric.js';
import { mount, packetsOf } from '../support/scenario.js';

const LENSES = {
  radtan: { intrinsics: [200, 205, 158, 122], distortion: [-0.25, 0.07, 0.001, -0.002] },
  fisheye: { intrinsics: [105, 103, 161, 119], distortion: [0.02, -0.004, 0, 0] },
};

function stereo({ model = 'radtan', left = {}, right = left, ...options } = {}) {
  const camera = (y, timeOffset) => ({
    ...{ type: 'camera', model, ...LENSES[model], resolution: [320, 240], features: 50, noise: 0.7, timeOffset },
    T_imu_sensor: mount([-1.2, 1.25, -1.15], [0.1, y, 0.05]),
  });
  const rig = { sensors: { imu: { type: 'imu' }, left: camera(0.1, 0.012), right: camera(-0.1, -0.007) } };
  return simulate({ rig, trajectory: 'rover', duration: 5, startTime: 100, sensors: { left, right }, ...options });
}

function viewOf({ rig, truth }, { sensor, t: stamp }) {
  const config = rig.sensors[sensor];
  const pose = compose(truth(stamp + config.timeOffset), fromRows(config.T_imu_sensor));
  return {
    origin: pose.p,
    ray: (pixel) => apply(pose.R, unproject(lensOf(config), ...pixel)),
    pixel: (point) => project(lensOf(config), transformPoint(invert(pose), point)),
  };
}

/** Each id's sightings in both cameras: the point where its first stereo rays meet, and the most that any misses it by. */
function landmarksOf(simulation) {
  const tracks = new Map();
  for (const packet of packetsOf(simulation).filter(({ ids }) => ids)) {
    const view = viewOf(simulation, packet);
    packet.ids.forEach((id, k) => {
      if (!tracks.has(id)) tracks.set(id, []);
      tracks.get(id).push({ view, pixel: packet.uv.slice(2 * k, 2 * k + 2) });
    });
  }
  return [...tracks.values()]
    .filter(({ length }) => length >= 10)
    .map((seen) => {
      const [a, b] = seen.map(({ view, pixel }) => view.ray(pixel));
      const baseline = sub(seen[1].view.origin, seen[0].view.origin);
      const depth = (dot(baseline, a) - dot(baseline, b) * dot(a, b)) / (1 - dot(a, b) ** 2);
      const point = addScaled(seen[0].view.origin, a, depth);
      const misses = seen.map(({ view, pixel }) => norm(sub([...(view.pixel(point) ?? [1e3, 0]), 0], [...pixel, 0])));
      return { depth, miss: Math.max(...misses) };
    });
}

const shareOff = (simulation) => average(landmarksOf(simulation).map(({ miss }) => Number(!(miss < 1e-3))));

for (const model of Object.keys(LENSES)) {
  for (const trajectory of TRAJECTORY_NAMES) {
    t.test(`${model} tracks on ${trajectory} are of fixed landmarks, which both cameras share`, async (t) => {
      const simulation = stereo({ model, trajectory, noise: false });
      const [left, right] = ['left', 'right'].map((sensor) =>
        packetsOf(simulation, sensor).map(packetChecker(simulation.rig)),
      );
      const depth = average(landmarksOf(simulation).map((landmark) => landmark.depth));
      t.equal(shareOff(simulation), 0);
      t.ok(trajectory === 'car' ? depth > 20 && depth < 35 : depth > 4 && depth < 7, `${depth} m`);
      t.ok([...left, ...right].every(({ ids }) => ids.length >= 42 && ids.length <= 50));
      t.ok(average(left.map(({ ids }, k) => ids.filter((id) => right[k].ids.includes(id)).length)) > 44);
    });
  }
}

t.test('depths can be set, and the noise is as the rig states', async (t) => {
  t.ok(landmarksOf(stereo({ depths: [20, 21], noise: false })).every(({ depth }) => depth > 19 && depth < 22));
  const [noisy, exact] = [true, false].map((noise) => packetsOf(stereo({ noise }), 'left').flatMap(({ uv }) => uv));
  t.ok(Math.abs(rms(noisy.map((value, k) => value - exact[k])) - 0.7) < 0.02);
});

t.test('cameras are in step unless told otherwise, and one changes nothing in another', async (t) => {
  const simulation = stereo();
  const [[left], [right]] = ['left', 'right'].map((sensor) => packetsOf(simulation, sensor));
  t.ok(Math.abs(left.t + 0.012 - (right.t - 0.007)) < 1e-9);
  const apart = stereo({ right: { rate: 13, phase: 0.3, delay: 0.8 } });
  t.equal(JSON.stringify(packetsOf(apart, 'left')), JSON.stringify(packetsOf(simulation, 'left')));
  t.equal(shareOff(stereo({ noise: false, right: { rate: 13, phase: 0.3, delay: 0.8 } })), 0);
});

t.test('outliers and a moving object spoil their share of the tracks', async (t) => {
  const spoiled = shareOff(stereo({ noise: false, duration: 30, left: { outlierRate: 0.2 } }));
  t.ok(spoiled > 0.15 && spoiled < 0.24, `${spoiled}`);
  const simulation = stereo({ noise: false, left: { movingShare: 0.2 }, right: {} });
  const [moving, fixed] = [true, false].map((isOff) =>
    landmarksOf(simulation).filter(({ miss }) => miss > 1e-3 === isOff),
  );
  t.same([moving.length, fixed.length > 40], [10, true]);
});

t.test('a parked camera keeps its tracks for trackLife', async (t) => {
  const idsSeen = (left) =>
    new Set(packetsOf(stereo({ rest: 20, duration: 20, left }), 'left').flatMap(({ ids }) => ids));
  t.equal(idsSeen({}).size, 50);
  t.ok(Math.abs(idsSeen({ trackLife: 2 }).size - 550) < 70);
  t.equal(shareOff(stereo({ noise: false, left: { trackLife: 0.5 } })), 0);
});

for (const model of Object.keys(LENSES)) {
  t.test(`${model} images show the same grey for the same point`, async (t) => {
    const simulation = stereo({ model, duration: 0.4, noise: false, left: { output: 'pixels', rate: 4, phase: 0 } });
    const [[first], [, second]] = ['left', 'right'].map((sensor) => packetsOf(simulation, sensor));
    const greyAt = ({ pixels }, [u, v]) => pixels[Math.round(v) * 320 + Math.round(u)];
    const [gaps, gapsNearby] = [[], []];
    for (let k = 0; k < 600; k++) {
      const pixel = [100 + 4 * (k % 30), 70 + 5 * Math.floor(k / 30)];
      const point = simulation.pointBehind('left', first.t, ...pixel);
      const [u, v] = viewOf(simulation, second).pixel(point);
      if (distance(point, simulation.pointBehind('right', second.t, u, v)) > 1e-6) continue;
      gaps.push(greyAt(first, pixel) - greyAt(second, [u, v]));
      gapsNearby.push(greyAt(first, pixel) - greyAt(second, [u + 2, v + 2]));
    }
    t.ok(gaps.length > 400);
    t.ok(rms(gaps) < 8 && rms(gapsNearby) > 3 * rms(gaps), `${rms(gaps)} and ${rms(gapsNearby)}`);
  });
}

t.test('images have noise and flicker', async (t) => {
  const images = (left) =>
    packetsOf(stereo({ rest: 9, duration: 0.3, left: { output: 'pixels', ...left }, right: {} }), 'left').map(
      ({ pixels }) => [...pixels],
    );
  const [first, second] = images({ imageNoise: 3 });
  t.ok(Math.abs(rms(first.map((grey, k) => grey - second[k])) / Math.SQRT2 - 3) < 0.15);
  const means = images({ flicker: 0.3 }).map(average);
  t.ok(Math.max(...means) > 1.1 * Math.min(...means));
});

t.test('refuses camera options that would do nothing', async (t) => {
  t.throws(() => stereo({ left: { output: 'png' } }), /sensors.left.output is "png"/);
  t.throws(() => stereo({ left: { output: 'pixels', outlierRate: 0.1 } }), /outlierRate does nothing to pixels/);
  t.throws(() => stereo({ sensors: { imu: { flicker: 0.1 } } }), /is an option of cameras/);
  t.throws(() => stereo({ depths: [5, 2] }), /depths\[1\] is 2/);
});
