import t from 'tap';
import { PACKET_EXAMPLES } from '#src/protocol/examples.js';
import { packetChecker } from '#src/protocol/packets.js';
import { parseRig } from '#src/protocol/rig.js';
import { SENSOR_PROTOCOLS } from '#src/protocol/sensors/index.js';

const KEYS = {
  'imu-gyro': { accelTopic: 'accel' },
  'imu-accel': { accelTopic: 'accel' },
  'wheel-pair': { radii: [1, 1], baseline: 1 },
  'wheel-twist': { input: 'twist' },
  'wheel-speed': { input: 'speed' },
  camera: { resolution: [64, 48], intrinsics: [50, 50, 32, 24] },
  range: { anchors: { door: [0, 0, 0] } },
};

function checkerOf(type, form) {
  const { sensor } = PACKET_EXAMPLES[form];
  return packetChecker(
    parseRig({ sensors: { imu: { type: 'imu' }, [sensor]: { type, ...(KEYS[form] ?? KEYS[type]) } } }),
  );
}

const withoutNulls = (packet) =>
  Object.entries(packet)
    .filter(([, value]) => (value ?? null) !== null)
    .sort();

t.test('null is as good as absent in every field that a packet need not have', async (t) => {
  for (const [type, { packets }] of Object.entries(SENSOR_PROTOCOLS)) {
    const keys = Object.values(packets).flatMap(({ properties }) => Object.keys(properties));
    for (const [form, { required }] of Object.entries(packets)) {
      const check = checkerOf(type, form);
      const least = Object.fromEntries(required.map((key) => [key, PACKET_EXAMPLES[form][key]]));
      const spare = keys.filter((key) => !required.includes(key));
      for (const unset of [spare, ...spare.map((key) => [key])]) {
        const packet = { ...least, ...Object.fromEntries(unset.map((key) => [key, null])) };
        t.strictSame(withoutNulls(check(packet)), withoutNulls(check(least)), `${form}: ${unset}`);
      }
    }
  }
});

t.test('null in lists, where it has a meaning, and where a value is needed', async (t) => {
  const check = (type, form, fields) => checkerOf(type, form)({ ...PACKET_EXAMPLES[form], ...fields });
  t.equal(check('pose', 'pose', { covariance: Array(36).fill(null) }).covariance, undefined);
  t.strictSame(check('gnss', 'gnss-geodetic', { sigma: [null, NaN, 2] }).sigma, [0, 0, 2]);
  t.equal(check('velocity', 'velocity', { velocity: null, seq: null }).velocity, null);
  t.throws(() => check('imu', 'imu', { gyro: null }), /imu.gyro is null/);
  t.throws(() => check('imu', 'imu', { seq: null, gyro: [1, 2] }), /imu.gyro is a list of 2/);
});
