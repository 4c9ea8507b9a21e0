// Whatever one client sends, the server stays whole and its other robots notice nothing.
// FUZZ_ROUNDS and FUZZ_SEED give a longer or another run.
import fc from 'fast-check';
import { encode as encodePng } from 'fast-png';
import jpeg from 'jpeg-js';
import t from 'tap';
import { stringify } from 'yaml';
import { Estimator } from '#src/estimator/index.js';
import { parseRig } from '#src/protocol/rig.js';
import { encode } from '#src/protocol/wire.js';
import { simulate } from '#src/simulator/index.js';
import { damaged, mutated, name, query } from '../support/mutations.js';
import { CAR, GNSS, IMU, LEFT, MOCAP, ROOF, WHEEL } from '../support/scenario.js';
import { eventually, startServer } from '../support/server.js';

const ROUNDS = Number(process.env.FUZZ_ROUNDS ?? 2);
const SEED = Number(process.env.FUZZ_SEED ?? 1);
const EACH_ROUND = { frames: 200, requests: 20, queries: 10 };

/** A rig with a camera and a LiDAR, so that it shares the worker's kernels and buffers with its neighbour. */
function record(duration) {
  const eye = { ...LEFT, resolution: [64, 48], intrinsics: [40, 40, 32, 24], features: 20, noise: 0.1 };
  const rig = { sensors: { imu: IMU, wheel: WHEEL, gnss: GNSS, eye, roof: ROOF, mocap: MOCAP, car: CAR } };
  const sensors = { imu: { rate: 50 }, wheel: { rate: 20 }, mocap: { rate: 5 }, roof: { columns: 40, rate: 5 } };
  const simulation = simulate({ rig, trajectory: 'car', seed: 1, duration, sensors });
  const plain = (value) => (value instanceof Float32Array ? [...value] : value);
  const packets = [...simulation.packets()].map(({ packet }) =>
    Object.fromEntries(Object.entries(packet).map(([key, value]) => [key, plain(value)])),
  );
  return { rig: parseRig({ ...rig, initialState: simulation.initialState() }), packets };
}
const { rig, packets } = record(2.2);

const grey = Uint8Array.from({ length: 64 * 48 }, (_, k) => (k * k) % 251);
const pictures = [
  encodePng({ width: 64, height: 48, data: grey, channels: 1 }),
  jpeg.encode({ width: 64, height: 48, data: Buffer.alloc(4 * grey.length, grey) }).data,
];
const ofEachKind = [
  ...new Map(packets.slice(0, packets.length / 2).map((packet) => [packet.sensor, packet])).values(),
  { sensor: 'gnss', t: 1.1, lat: 37.7, lon: -122.4, alt: 30, sigma: [1, 1, 2], fix: '3d' },
  { sensor: 'eye', t: 1.1, pixels: grey },
  { type: 'checkpoint', seq: 1 },
  { type: 'resume' },
];
const packet = fc.oneof(
  { weight: 5, arbitrary: mutated(ofEachKind) },
  damaged(fc.constantFrom(...pictures)).map((image) => ({ sensor: 'eye', t: 1.1, image })),
);
const packetOrList = fc.oneof(packet, fc.array(packet, { maxLength: 3 }));
const frame = fc.oneof(
  fc.record({ binary: fc.constant(true), bytes: damaged(packetOrList.map((value) => encode(value, 'msgpack'))) }),
  // Through a string: text that is not UTF-8 would close the socket.
  fc.record({
    binary: fc.constant(false),
    bytes: damaged(packetOrList.map((value) => encode(value, 'json'))).map(String),
  }),
);

const body = (values) =>
  damaged(fc.tuple(mutated(values), fc.constantFrom(JSON.stringify, stringify)).map(([value, write]) => write(value)));
const call = (method, route, values) =>
  fc.tuple(fc.constant(method), fc.constant(`/v1/sessions/victim${route}`), body(values));
const calibrate = ['extrinsics', 'intrinsics', 'timeOffset'];
const ofSensors = Object.entries(rig.sensors).map(([key, sensor]) => ({ sensors: { [key]: sensor } }));
const calibrations = Object.entries(rig.sensors).map(
  ([key, { T_imu_sensor, timeOffset, priorSigma, intrinsics, radii }]) => ({
    sensors: { [key]: { T_imu_sensor, timeOffset, priorSigma, intrinsics, radii, calibrate } },
  }),
);
const request = fc.oneof(
  call('PUT', '', [rig, { ...rig, initialState: undefined }]),
  call('PATCH', '/config', ofSensors),
  call('PATCH', '/config', [{ estimator: rig.estimator, gravity: 9.8, T_imu_body: MOCAP.T_imu_sensor }]),
  call('PUT', '/calibration', calibrations),
  call('POST', '/reset', [{}, rig.initialState]),
  fc
    .tuple(
      fc.oneof(fc.constant('victim'), name),
      fc.constantFrom('', '/config', '/calibration', '/map', '/ingest'),
      query,
    )
    .map(([id, route, text]) => ['GET', `/v1/sessions/${id}${route}?${text}`]),
);
const socketPath = fc
  .tuple(fc.constantFrom('/v1/stream', '/v1/sessions/victim/ingest'), query)
  .map((parts) => parts.join('?'));

const log = [];
const server = await startServer(t, {
  logLevel: 'error',
  logStream: { write: (line) => log.push(line) },
});

function undisturbedPoses() {
  const poses = [];
  const onPose = () => poses.push(JSON.stringify({ type: 'pose', session: 'neighbour', ...estimator.pose() }));
  const estimator = new Estimator(rig, { onPose });
  for (const each of packets) estimator.push(each);
  return poses;
}

const share = (items, k, count) =>
  items.slice(Math.floor((k * items.length) / count), Math.floor(((k + 1) * items.length) / count));

t.test('broken frames, rigs, patches and queries harm nobody else', { timeout: 30_000 + 5000 * ROUNDS }, async (t) => {
  const subscriber = await server.subscribe('sessions=neighbour');
  const watcher = await server.subscribe('sessions=victim&topics=pose,health,events&encoding=msgpack');
  const neighbour = await server.robot('neighbour', rig);
  const [statuses, codes] = [new Set(), new Set()];

  for (let round = 0; round < ROUNDS; round++) {
    const draw = (arbitrary, numRuns) => fc.sample(arbitrary, { seed: 1e6 * SEED + round, numRuns });
    const [frames, requests] = [draw(frame, EACH_ROUND.frames), draw(request, EACH_ROUND.requests)];
    await server.request('DELETE', '/v1/sessions/victim');
    await server.request('PUT', '/v1/sessions/victim', rig);
    const isNamed = round % 2 === 1;
    const victim = await server.socket(`/v1/sessions/victim/ingest${isNamed ? '?stream=main' : ''}`);
    let seq = 0;
    // Good packets in between, so that whatever was accepted is then worked with.
    for (const [k, [method, path, content]] of requests.entries()) {
      for (const { bytes, binary } of share(frames, k, requests.length)) victim.send(bytes, { binary });
      victim.send(
        encode(
          share(packets, k, requests.length).map((good) => ({ ...good, seq: ++seq })),
          'msgpack',
        ),
      );
      neighbour.send(encode(share(packets, round * requests.length + k, ROUNDS * requests.length), 'msgpack'));
      // Not flush(): a broken frame may be a flush too.
      const mark = 1e9 + k;
      victim.sendJson({ sensor: `mark${mark}`, t: 0 });
      await eventually(() => victim.ofType('error').some(({ message }) => message.includes(`mark${mark}`)));
      statuses.add((await server.request(method, path, content)).status);
    }
    for (const path of draw(socketPath, EACH_ROUND.queries)) {
      const refusal = await server.socket(path).then((socket) => socket.close(), String);
      statuses.add(refusal ? Number(/\d{3}$/.exec(refusal)) : 101);
    }
    for (const { code } of victim.ofType('error')) codes.add(code);
    watcher.messages.length = 0;
    if (log.length > 0) t.comment(`in round ${round} of seed ${SEED}`);
    if (log.length > 0) break;
  }
  await neighbour.flush();
  await subscriber.catchUp();

  t.same(log, [], 'no error is logged');
  t.same(
    [...statuses].filter((status) => ![101, 200, 400, 404, 426].includes(status)),
    [],
  );
  t.ok(
    [101, 200, 400].every((status) => statuses.has(status)),
    'some input passes, and some is refused',
  );
  t.same([...codes].sort(), ['bad_packet', 'unknown_sensor']);
  const { body: metrics } = await server.request('GET', '/metrics');
  for (const line of ['mins_workers 1', 'mins_worker_deaths_total 0', 'mins_estimator_failures_total 0'])
    t.ok(metrics.includes(`\n${line}\n`), line);
  const expected = undisturbedPoses();
  t.ok(expected.length > 100);
  t.equal(subscriber.messages.length, expected.length);
  t.equal(
    subscriber.messages.findIndex((pose, k) => JSON.stringify(pose) !== expected[k]),
    -1,
    'the poses are the same',
  );
});
