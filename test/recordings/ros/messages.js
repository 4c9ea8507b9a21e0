import t from 'tap';
import { packetChecker } from '#src/protocol/packets.js';
import { parseRig } from '#src/protocol/rig.js';
import { converterFor, sensorTypeOf } from '#src/recordings/ros/convert.js';
import { decoderFor } from '#src/recordings/ros/decode.js';

const T = 1_700_000_000.25;
const header = { stamp: { sec: 1_700_000_000, nanosec: 250_000_000 } };

/** Gives the fields of packets that have passed the rig's checks. */
function converter(config, type) {
  const rig = parseRig({ sensors: config.type === 'imu' ? { s: config } : { imu: { type: 'imu' }, s: config } });
  const convert = converterFor('s', rig.sensors.s, type);
  return (message, receivedAt = 5) => {
    const packet = convert(message, receivedAt);
    return packet && packetChecker(rig)(packet);
  };
}
const diagonal = (values) => values.flatMap((value, i) => values.map((_, j) => (i === j ? value : 0)));
const rounded = (values) => values && Array.from(values, (value) => Math.round(value * 1e5) / 1e5 + 0);

t.test('types and decoders', async (t) => {
  const types = [
    'nav_msgs/msg/Odometry',
    'livox_ros_driver2/msg/CustomMsg',
    'sensor_msgs/LaserScan',
    'sensor_msgs/Joy',
  ];
  t.strictSame(types.map(sensorTypeOf), ['wheel', 'lidar', 'laser', undefined]);
  t.throws(() => decoderFor({ type: 'a/B', encoding: 'protobuf' }), /is encoded as "protobuf"/);
  t.throws(() => decoderFor({ type: 'a/B', encoding: 'cdr' }), /no standard type/);
  t.throws(() => decoderFor({ type: 'a/B', encoding: 'ros1', schema: 'int8 a\n===\nMSG: a/B-C\nint8 b' }), /no usable/);
  t.strictSame(decoderFor({ type: 'a/B', encoding: 'json' })(Buffer.from('{"a":1}')), { a: 1 });
  const decode = decoderFor({ type: 'a/B', encoding: 'ros1', schema: 'uint8[] data' });
  t.throws(() => decode(Uint8Array.of(3, 0, 0, 0, 1, 2, 3).subarray(0, 6)), /is no valid a\/B/);
});

t.test('Imu', async (t) => {
  const convert = converter({ type: 'imu' }, 'sensor_msgs/msg/Imu');
  const message = { header, angular_velocity: { x: 1, y: 2, z: 3 }, linear_acceleration: { x: 4, y: 5, z: 6 } };
  const absent = { ...message, linear_acceleration_covariance: [-1] };
  t.strictSame(convert(absent), { sensor: 's', t: T, gyro: [1, 2, 3], accel: [4, 5, 6] });
  t.throws(() => convert({ ...absent, linear_acceleration: { x: 0, y: 0, z: 0 } }), /has no linear_acceleration/);
  t.throws(() => convert({ header }), { name: 'InputError', message: /does not have the fields/ });
});

t.test('NavSatFix', async (t) => {
  const convert = converter({ type: 'gnss', noise: 7 }, 'sensor_msgs/NavSatFix');
  const place = { latitude: 42, longitude: -71, altitude: 30, position_covariance: diagonal([1, 4, 9]) };
  const fix = (keys) => convert({ header, status: { status: 2 }, ...place, position_covariance_type: 2, ...keys });
  t.strictSame(fix(), { sensor: 's', t: T, lat: 42, lon: -71, alt: 30, fix: 2, sigma: [1, 2, 3] });
  t.equal(fix({ position_covariance_type: 0 }).sigma, undefined);
  t.strictSame(fix({ position_covariance: diagonal([1, NaN, -1]) }).sigma, [1, 0, 0], "0 means the rig's noise");
  t.strictSame(fix({ altitude: NaN }), { sensor: 's', t: T, lat: 42, lon: -71, fix: 2, sigma: [1, 2, 3] });
  t.strictSame(fix({ latitude: NaN }), { sensor: 's', t: T, fix: false });
  t.strictSame(fix({ status: { status: -1 } }), { ...fix(), fix: false }, 'the place stays, for useStatus: false');
});

t.test('twists and poses', async (t) => {
  const twist = { linear: { x: 1, y: 9 }, angular: { x: 9, z: 2 } };
  const pose = { position: { x: 1, y: 2, z: 3 }, orientation: { x: 0, y: 0, z: 0.6, w: 0.8 } };
  const odometry = { header, twist: { twist }, pose: { pose, covariance: diagonal([1, 2, 0, -1, NaN, 3]) } };
  const wheel = (type, input = 'twist') => converter({ type: 'wheel', input }, type);
  t.has(wheel('nav_msgs/Odometry')(odometry), { t: T, v: 1, w: 2 });
  t.has(wheel('geometry_msgs/TwistWithCovarianceStamped')({ header, twist: { twist } }), { t: T, v: 1, w: 2 });
  t.strictSame(wheel('geometry_msgs/TwistStamped', 'speed')({ header, twist }), { sensor: 's', t: T, v: 1 });
  t.has(wheel('geometry_msgs/Twist')(twist), { t: 5, v: 1, w: 2 });
  t.throws(
    () => converter({ type: 'wheel', radii: [1, 1], baseline: 1 }, 'nav_msgs/Odometry'),
    /s.input .*twist or speed/,
  );

  const located = (type) => converter({ type: 'pose', noise: { position: 0.5, orientation: 0.25 } }, type);
  const packet = { sensor: 's', t: T, position: [1, 2, 3], orientation: [0, 0, 0.6, 0.8] };
  t.strictSame(located('nav_msgs/Odometry')(odometry), {
    ...packet,
    covariance: diagonal([1, 2, 0.25, 0.0625, 0.0625, 3]),
  });
  t.strictSame(located('geometry_msgs/PoseStamped')({ header, pose }), packet);
  const unknown = { header, pose: { pose, covariance: new Float64Array(36) } };
  t.strictSame(located('geometry_msgs/PoseWithCovarianceStamped')(unknown), packet);
  const transform = { translation: pose.position, rotation: pose.orientation };
  t.strictSame(located('geometry_msgs/TransformStamped')({ header, transform }), packet);
});

t.test('JointState', async (t) => {
  const wheel = (joints) =>
    converter({ type: 'wheel', radii: [1, 1], baseline: 1, ...joints }, 'sensor_msgs/JointState');
  const name = ['front_right_wheel', 'left_wheel_steer', 'front_left_wheel', 'rear_left_wheel', 'left_finger'];
  const guessing = wheel();
  const arm = { name: ['elbow'], velocity: [1], position: [] };
  t.throws(() => guessing(arm), /it has "elbow". Name them in the rig/);
  t.has(guessing({ name, velocity: [1, 9, 2, 4, 9], position: [] }), { left: 3, right: 1 });
  t.equal(guessing(arm), undefined);

  const named = wheel({ joints: { left: ['a'], right: ['-b'] } });
  t.has(named({ name: ['b', 'a'], velocity: [1, 2], position: [] }), { left: 2, right: -1 });
  const angles = (position, at) => named({ name: ['a', 'b'], velocity: [], position }, at);
  t.equal(angles([3, 100], 1), undefined);
  const { t: stamp, left, right } = angles([3.5 - 2 * Math.PI, 104], 1.5);
  t.strictSame(rounded([stamp, left, right]), [1.25, 1, -8]);
  t.equal(angles([0, 0], 9), undefined);
  t.throws(() => angles([], 10), /neither a velocity nor a position/);
});

t.test('images', async (t) => {
  const [width, height] = [34, 32];
  const camera = (type = 'sensor_msgs/Image') =>
    converter({ type: 'camera', resolution: [width, height], intrinsics: [30, 30, 16, 16] }, type);
  const rows = (pixel, padding = []) =>
    Array.from({ length: height }, (_, y) => [
      ...Array.from({ length: width }, (_, x) => pixel(x, y)).flat(),
      ...padding,
    ]);
  const image = (encoding, pixel, { padding, ...keys } = {}) => {
    const data = Uint8Array.from(rows(pixel, padding).flat());
    return { header, width, height, encoding, step: data.length / height, data, ...keys };
  };
  const ramp = (x, y) => 4 * x + 3 * y;
  const of = (samples) => (x, y) => samples(ramp(x, y));
  const red = (x, y) => Math.round((77 * ramp(x, y)) / 256);
  const cases = [
    ['mono8', ramp, ramp],
    ['8UC1', ramp, ramp, { padding: [9, 9] }],
    ['mono16', of((v) => [200, v]), ramp],
    ['16UC1', of((v) => [v >> 4, (v << 4) & 255]), ramp, { is_bigendian: 1, padding: [255] }],
    ['rgb8', of((v) => [v, 0, 0]), red, { padding: [9] }],
    ['bgr8', of((v) => [0, 0, v]), red],
    ['rgba8', of((v) => [v, 0, 0, 255]), red],
    ['bgra8', of((v) => [0, 0, v, 255]), red],
    ['yuv422', of((v) => [128, v]), ramp],
    ['yuv422_yuy2', of((v) => [v, 128]), ramp],
    ['nv21', ramp, ramp],
    ['bayer_rggb8', (x, y) => [200, 100, 40][(x % 2) + (y % 2)], () => 110],
  ];
  for (const [encoding, pixel, grey, keys] of cases)
    t.equal(camera()(image(encoding, pixel, keys)).pixels.join(), rows(grey).join(), encoding);
  t.equal(camera()(image('bayer_gbrg8', ramp)).pixels[5 * width + 7], ramp(7, 5), 'a mosaic is not shifted');

  const deep = camera();
  deep(image('mono16', () => [255, 15]));
  t.equal(deep(image('mono16', () => [160, 0])).pixels[0], 10, 'a dark frame keeps the scale');
  t.throws(() => camera()(image('32FC1', ramp)), /has the encoding "32FC1"/);
  t.throws(() => camera()(image('rgb8', ramp)), /too few for its size/);
  t.throws(
    () => camera()(image('mono8', ramp, { width: height, height: width })),
    /is 32x34, and the rig's resolution is 34x32/,
  );
  const compressed = camera('sensor_msgs/CompressedImage');
  t.strictSame([...compressed({ header, format: 'jpeg', data: 'AQID' }).image], [1, 2, 3]);
  t.throws(() => compressed({ header, format: '16UC1; compressedDepth', data: [] }), /JPEG, PNG or raw/);
});

const DATATYPES = { Int16: 3, Uint32: 6, Float32: 7, Float64: 8, BigUint64: 2 };
const POINTS = [
  [1, 2, 3],
  [NaN, NaN, NaN],
  [-4, 5, 6],
  [0, 0, 0],
  [7, 8, -9],
  [1, 0, 0],
];
const RETURNS = [0, 2, 4, 5];
const SWEEP = [0, 0, 0.025, 0, 0.05, 0.1];

/** Two padded rows of three padded points. A column is [name, type, its value for a time in the sweep]. */
function cloudOf(columns, { type = 'Float32', is_bigendian = false, stamp = header } = {}) {
  const all = [...['x', 'y', 'z'].map((axis, i) => [axis, type, (_, k) => POINTS[k][i]]), ...columns];
  const point_step = 9 * all.length + 1;
  const row_step = 3 * point_step + 5;
  const view = new DataView(new ArrayBuffer(2 * row_step));
  all.forEach(([, kind, value], i) => {
    for (const k of i < 3 ? POINTS.keys() : RETURNS)
      view[`set${kind}`](
        Math.floor(k / 3) * row_step + (k % 3) * point_step + 9 * i + 1,
        value(SWEEP[k], k),
        !is_bigendian,
      );
  });
  const fields = all.map(([name, kind], i) => ({
    name,
    offset: 9 * i + 1,
    datatype: DATATYPES[kind],
    count: kind === 'BigUint64' ? 8 : 1,
  }));
  return {
    header: stamp,
    width: 3,
    height: 2,
    fields,
    is_bigendian,
    point_step,
    row_step,
    data: new Uint8Array(view.buffer),
  };
}

t.test('clouds', async (t) => {
  const convert = converter({ type: 'lidar' }, 'sensor_msgs/PointCloud2');
  const points = RETURNS.flatMap((k) => POINTS[k]);
  for (const options of [{}, { type: 'Float64', is_bigendian: true }, { type: 'Int16' }])
    t.strictSame([...convert(cloudOf([], options)).points], points);

  const [forward, backward] = [0, -0.1].map((from) => rounded(RETURNS.map((k) => from + SWEEP[k])));
  const layouts = {
    Velodyne: [[['time', 'Float32', (s) => s - 0.1]], backward],
    Ouster: [[['t', 'Uint32', (s) => s * 1e9]], forward],
    Hesai: [[['timestamp', 'Float64', (s) => T + s]], forward],
    Livox: [[['timestamp', 'Float64', (s) => (T + s) * 1e9]], forward],
    Luminar: [
      [
        ['time_sec', 'Uint32', () => 1_700_000_000],
        ['time_nsec', 'Uint32', (s) => (0.15 + s) * 1e9],
      ],
      backward,
    ],
    'eight bytes': [[['timestamp', 'BigUint64', (s) => BigInt((T + s - 0.1) * 1e9)]], backward],
    milliseconds: [[['time', 'Float32', (s) => s * 1e3]], forward],
    microseconds: [[['offset_time', 'Uint32', (s) => s * 1e6]], forward],
    'a clock of its own': [[['timestamp', 'Float64', (s) => 1622 + s]], forward],
    'all zero': [[['time', 'Float32', () => 0]], undefined],
    'rounded away': [[['time', 'Float32', (s) => 1_700_000_063.97 + s]], undefined],
  };
  for (const [name, [columns, times]] of Object.entries(layouts))
    t.strictSame(rounded(convert(cloudOf(columns)).times), times, name);
  const early = cloudOf([['timestamp', 'Float64', (s) => 0.5 + s]], { stamp: { stamp: { sec: 0, nsec: 5e8 } } });
  t.strictSame(rounded(convert(early).times), forward, "absolute times in a simulation's first second");

  const cloud = cloudOf([]);
  t.throws(() => convert({ ...cloud, data: cloud.data.subarray(0, 100) }), /has 100 bytes for 6 points/);
  t.throws(() => convert({ ...cloud, fields: cloud.fields.slice(1) }), /has no field x, only "y", "z"/);
  t.throws(() => convert({ ...cloud, point_step: 20 }), /field "z" .* outside its point/);
});

t.test('Livox CustomMsg without its definition', async (t) => {
  const bytes = Buffer.alloc(4 + 36 + 39);
  bytes[1] = 1;
  // After the CDR header: the stamp, an empty frame, the time base, the count, four bytes, and two points.
  for (const [at, value] of [
    [0, 12],
    [8, 1],
    [24, 2],
    [32, 2],
    [56, 5e7],
  ])
    bytes.writeUInt32LE(value, 4 + at);
  [1, 2, 3].forEach((value, k) => bytes.writeFloatLE(value, 4 + 60 + 4 * k));
  const type = 'livox_ros_driver2/msg/CustomMsg';
  const scan = converter({ type: 'lidar' }, type)(decoderFor({ type, encoding: 'cdr' })(bytes));
  t.strictSame([scan.t, ...scan.points, ...rounded(scan.times)], [12, 1, 2, 3, 0.05]);
});

const vector = (x, y, z) => ({ x, y, z });
const fieldsOf = (config, type, message) => {
  const { sensor, t: stamp, ...fields } = converter(config, type)({ header, ...message });
  return sensor === 's' && stamp === T && fields;
};

t.test('velocities', async (t) => {
  const read = (type, message) => fieldsOf({ type: 'velocity' }, type, message);
  const twist = { linear: vector(1, 2, 3) };
  const stated = (...variances) => ({ twist: { twist, covariance: diagonal([...variances, 0, 0, 0]) } });
  t.strictSame(read('geometry_msgs/TwistStamped', { twist }), { velocity: [1, 2, 3] });
  t.strictSame(read('geometry_msgs/Vector3Stamped', { vector: vector(1, NaN, 3) }), { velocity: [1, null, 3] });
  t.strictSame(read('nav_msgs/Odometry', stated(0, 0, 0)), { velocity: [1, 2, 3] });
  t.strictSame(read('nav_msgs/Odometry', stated(4, 0, 1e6)), { velocity: [1, 2, null], sigma: [2, 0, null] });
  t.strictSame(read('geometry_msgs/TwistWithCovarianceStamped', stated(-1, 0, 0)), { velocity: [null, 2, 3] });
});

t.test('odometry, heights and headings', async (t) => {
  // Pitched by 60°, and then turned by 90°.
  const [c, s] = [Math.sqrt(3 / 8), Math.sqrt(1 / 8)];
  const [position, orientation] = [vector(1, 2, -3), { x: -s, y: s, z: c, w: c }];
  const odometry = { pose: { pose: { position, orientation }, covariance: diagonal([1, 1, 1, 1, 1, 0.25]) } };
  const whole = { position: [1, 2, -3], orientation: [-s, s, c, c] };
  const drifting = (type, message) => fieldsOf({ type: 'odometry' }, type, message);
  const zero = { ...vector(0, 0, 0), w: 0 };
  t.strictSame(drifting('nav_msgs/Odometry', odometry), whole);
  const transform = { translation: position, rotation: orientation };
  t.strictSame(drifting('geometry_msgs/TransformStamped', { transform }), whole);
  t.equal(drifting('geometry_msgs/PoseStamped', { pose: { position, orientation: zero } }).orientation, null);

  const height = (type, message) => fieldsOf({ type: 'barometer' }, type, message);
  t.strictSame(height('sensor_msgs/FluidPressure', { fluid_pressure: 99_000 }), { pressure: 99_000 });
  t.strictSame(height('geometry_msgs/PointStamped', { point: position }), { altitude: -3 });
  t.strictSame(height('nav_msgs/Odometry', odometry), { altitude: -3 });
  t.throws(() => height('sensor_msgs/FluidPressure', {}), /does not have the fields/);

  const heading = (type, message) => fieldsOf({ type: 'heading' }, type, message);
  const { yaw, sigma } = heading('nav_msgs/Odometry', odometry);
  t.strictSame(rounded([yaw, sigma]), rounded([Math.PI / 2, 0.5]));
  t.strictSame(heading('geometry_msgs/QuaternionStamped', { quaternion: orientation }), { yaw });
  const imu = (variances) => heading('sensor_msgs/Imu', { orientation, orientation_covariance: diagonal(variances) });
  t.strictSame([imu([1e6, 1e6, 4]), imu([-1, 0, 0])], [{ yaw, sigma: 2 }, { yaw: null }]);
});

t.test('fields and ranges', async (t) => {
  const field = (magnetic_field) => fieldsOf({ type: 'magnetometer' }, 'sensor_msgs/MagneticField', { magnetic_field });
  t.strictSame([field(vector(2e-5, 0, -4e-5)), field(vector(0, 0, 0))], [{ field: [2e-5, 0, -4e-5] }, { field: null }]);
  t.throws(() => field(vector(0.2, 0, -0.4)), /divide gauss/);

  const uwb = { type: 'range', anchors: { '007': [0, 0, 0] } };
  const read = (range, max_range) =>
    fieldsOf(uwb, 'sensor_msgs/Range', { header: { ...header, frame_id: '/007' }, range, min_range: 0, max_range });
  t.strictSame(read(5, 0), { anchor: '007', range: 5 });
  t.strictSame([read(5, 4).range, read(Infinity, 0).range], [null, null]);
});
