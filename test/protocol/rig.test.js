import t from 'tap';
import { parseReset, patchRig } from '#src/protocol/changes.js';
import { InputError } from '#src/protocol/input-error.js';
import { packetChecker } from '#src/protocol/packets.js';
import { parseRig } from '#src/protocol/rig.js';

const imu = { type: 'imu' };
const wheel = { type: 'wheel', radii: [0.3, 0.3], baseline: 1 };
const withSensor = (sensor) => ({ sensors: { imu, s: sensor } });
const mount = (last, z = 1) => [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, z, 0], last];

function assertRefused(t, action, path, fix) {
  const error = t.throws(action, InputError, `${path} is refused`);
  t.equal(error.path, path);
  t.match(error.fix, fix);
}

t.test('everything but the type and the geometry has a default, and a filled rig is a valid rig', async (t) => {
  const input = {
    sensors: { imu, wheel, gnss: { type: 'gnss' }, mocap: { type: 'pose' }, car: { type: 'nonholonomic' } },
  };
  const before = structuredClone(input);
  const rig = parseRig(input);
  t.match(rig, {
    gravity: 9.81,
    estimator: { window: 1, cloneRate: 'dynamic' },
    sensors: { wheel: { topic: 'wheel', timeOffset: 0, calibrate: [] } },
  });
  t.strictSame(parseRig(rig), rig);
  t.strictSame(input, before, 'the input is left alone');
});

t.test('a bad rig is refused with the field and the fix', async (t) => {
  const cases = [
    [null, '', /an object/],
    [{}, 'sensors', /exactly one imu/],
    [{ sensors: {} }, 'sensors', /exactly one/],
    [withSensor(imu), 'sensors', /exactly one/],
    [{ sensors: { imu }, gravitiy: 9.8 }, 'gravitiy', /Did you mean "gravity"/],
    [{ sensors: { '/imu/data': imu } }, 'sensors["/imu/data"]', /topic key/],
    [JSON.parse('{"sensors": {"__proto__": {"type": "imu"}}}'), 'sensors.__proto__', /letters/],
    [{ sensors: { imu: { ...imu, gyroNoise: '1e-3' } } }, 'sensors.imu.gyroNoise', /a number.*rad\/s/],
    [withSensor({ type: 'sonar' }), 'sensors.s.type', /"wheel"/],
    [withSensor({ type: 'wheel', baseline: 1 }), 'sensors.s.radii', /metres/],
    [withSensor({ ...wheel, radii: [0.3, -1] }), 'sensors.s.radii[1]', /wheel radius/],
    [withSensor({ ...wheel, input: 'twist' }), 'sensors.s.radii', /Remove it/],
    [withSensor({ type: 'wheel', input: 'speed', noise: [1, 2] }), 'sensors.s.noise', /each of v/],
    [withSensor({ type: 'wheel', input: 'speed', model: '2d' }), 'sensors.s.model', /3d/],
    [withSensor({ ...wheel, calibrate: ['mount'] }), 'sensors.s.calibrate[0]', /"extrinsics"/],
    [withSensor({ ...wheel, T_imu_sensor: mount([0, 0, 0, 1], -1) }), 'sensors.s.T_imu_sensor', /mirror/],
    [withSensor({ ...wheel, T_imu_sensor: mount([1, 2, 3, 1]) }), 'sensors.s.T_imu_sensor[3]', /last column/],
    [withSensor({ type: 'gnss', noise: [1, 1] }), 'sensors.s.noise', /list of 3/],
    [{ sensors: { imu }, origin: { lat: 91, lon: 0, alt: 0 } }, 'origin.lat', /-90 to 90/],
    [{ sensors: { imu }, estimator: { interpolationOrder: 10 } }, 'estimator.interpolationOrder', /1 to 9/],
    [{ sensors: { imu }, estimator: { cloneRate: 'fast' } }, 'estimator.cloneRate', /"dynamic", or a number/],
    [
      { sensors: { imu }, initialState: { t: 0, position: [0, 0, 0], orientation: [0, 0, 0, 0] } },
      'initialState.orientation',
      /unit/,
    ],
  ];
  for (const [rig, path, fix] of cases) assertRefused(t, () => parseRig(rig), path, fix);
});

t.test('a bad packet is refused with the field and the fix', async (t) => {
  const check = packetChecker(
    parseRig({
      sensors: { imu, wheel, gnss: { type: 'gnss' }, mocap: { type: 'pose' }, car: { type: 'nonholonomic' } },
    }),
  );
  const pose = { sensor: 'mocap', t: 0, position: [0, 0, 0], orientation: [0, 0, 0, 1] };
  const cases = [
    [7, 'packet', /an object/],
    [{ t: 0 }, 'packet.sensor', /name in the rig/],
    [{ sensor: 'imu0', t: 0 }, 'packet.sensor', /Did you mean "imu"/],
    [{ sensor: 'constructor', t: 0 }, 'packet.sensor', /one of imu, wheel/],
    [{ sensor: 'imu', t: NaN, gyro: [0, 0, 0], accel: [0, 0, 0] }, 'imu.t', /Seconds/],
    [{ sensor: 'imu', t: 0, gyro: [0, 0], accel: [0, 0, 0] }, 'imu.gyro', /list of 3/],
    [{ sensor: 'imu', t: 0, gyro: [0, 0, 0], accel: [0, 1e300, 0] }, 'imu.accel[1]', /m\/s²/],
    [{ sensor: 'wheel', t: 0, v: 1, w: 0 }, 'wheel.left', /rad\/s/],
    [{ sensor: 'gnss', t: 0, lat: 1, lon: 2, altitude: 3 }, 'gnss.alt', /ellipsoid/],
    [{ sensor: 'gnss', t: 0, lat: 1, lon: 2, alt: Infinity }, 'gnss.alt', /ellipsoid/],
    [{ sensor: 'gnss', t: 0, enu: [0, 0, 0], sigma: [1, 1, -1] }, 'gnss.sigma[2]', /Standard deviation/],
    [{ ...pose, orientation: [0, 0, 0, 2] }, 'mocap.orientation', /unit/],
    [{ ...pose, covariance: new Array(36).fill(1) }, 'mocap.covariance', /variance above 0/],
    [{ sensor: 'car', t: 0 }, 'car', /Send nothing/],
  ];
  for (const [packet, path, fix] of cases) assertRefused(t, () => check(packet), path, fix);
  t.ok(check({ sensor: 'gnss', t: 0, fix: 'none', lat: NaN }), 'no fix needs no place');
  t.ok(
    check({ ...pose, covariance: new Array(36).fill(0), temperature: 31 }),
    'a zero covariance and unknown fields pass',
  );
});

t.test("a user's text stays short and on one line in a message", async (t) => {
  const { message } = t.throws(() => parseRig({ sensors: { imu }, ['a\n'.repeat(5000)]: 1 }), InputError);
  t.notMatch(message, /\n/);
  t.ok(message.length < 300);
});

t.test('a patch merges, null restores a default, and what a running filter cannot take is refused', async (t) => {
  const rig = parseRig({ sensors: { imu, wheel: { ...wheel, gate: 0.9 } } });
  t.match(patchRig(rig, { sensors: { wheel: { noise: 0.5, gate: null } } }).sensors.wheel, {
    noise: 0.5,
    gate: 0.99,
    baseline: 1,
  });
  assertRefused(t, () => patchRig(rig, { sensors: { whel: {} } }), 'sensors.whel', /Did you mean "wheel"/);
  assertRefused(t, () => patchRig(rig, { sensors: { wheel: null } }), 'sensors.wheel', /PUT/);
  assertRefused(t, () => patchRig(rig, { sensors: { wheel: { input: 'twist' } } }), 'sensors.wheel.radii', /Remove/);
  t.has(patchRig(rig, { sensors: { wheel: { input: 'twist', radii: null, baseline: null } } }).sensors.wheel, {
    noise: [0.05, 0.1],
    gate: 0.9,
  });
  assertRefused(t, () => patchRig(rig, { sensors: { imu: { type: 'gnss' } } }), 'sensors.imu.type', /PUT/);
  assertRefused(t, () => patchRig(rig, { sensors: { wheel: { type: 'imu' } } }), 'sensors.wheel.type', /PUT/);
  assertRefused(t, () => patchRig(rig, { sensors: { wheel: { type: null } } }), 'sensors.wheel.type', /one of/);
  assertRefused(t, () => patchRig(rig, { origin: { lat: 1, lon: 2, alt: 3 } }), 'origin', /PUT/);
  assertRefused(t, () => patchRig(rig, { sensors: { wheel: { noise: 0 } } }), 'sensors.wheel.noise', /a number/);
});

t.test('a reset takes a whole pose or nothing', async (t) => {
  t.equal(parseReset({}), undefined);
  t.match(parseReset({ position: [1, 2, 3], orientation: [0, 0, 0, 1] }), { frame: 'local', velocity: [0, 0, 0] });
  assertRefused(t, () => parseReset({ position: [1, 2, 3] }), 'orientation', /position and orientation/);
});
