// Packets that come, and cannot be used as they are: refused ones, unknown names, float32 stamps, scans without times.
import t from 'tap';
import { Estimator } from '#src/estimator/index.js';
import { raised } from '../support/faults.js';
import { drive, GNSS, IMU, ROOF, WHEELS } from '../support/scenario.js';
import { PARKED_RIG, parkedImu } from '../support/server.js';

const RIG = {
  ...PARKED_RIG,
  sensors: { imu: IMU, left: { type: 'gnss' }, rear: { type: 'gnss' }, wheel: WHEELS.speed },
};

/** Feeds `seconds` of a parked robot as a server does, with every sensor at 10 Hz. */
function host(alter, seconds = 4) {
  const diagnosed = [];
  const onEvent = ({ code, diagnosis }) => code === 'diagnosed' && diagnosed.push(diagnosis);
  const estimator = new Estimator(RIG, { onEvent });
  const aids = (t) => [
    ...['left', 'rear'].map((sensor) => ({ sensor, t, enu: [1, 2, 3] })),
    { sensor: 'wheel', t, v: 0 },
  ];
  const packets = parkedImu(0, 200 * seconds).flatMap((sample, k) => (k % 20 ? [sample] : [sample, ...aids(sample.t)]));
  for (const packet of packets.flatMap(alter)) {
    try {
      estimator.push(packet);
    } catch (error) {
      estimator.noteRefusal(packet, error);
    }
  }
  return { estimator, diagnosed, diagnoses: estimator.health().diagnoses };
}
const changing =
  (sensor, keys, from = 0, to = Infinity) =>
  (packet) =>
    packet.sensor === sensor && packet.t >= from && packet.t < to ? { ...packet, ...keys } : packet;

t.test('a sensor whose packets are all refused says why, and is not called silent', async (t) => {
  const run = host(changing('wheel', { v: NaN }));
  t.strictSame(raised(run), ['refused of wheel']);
  t.match(run.diagnoses, [{ message: /40 packets, had to be refused: wheel.v is NaN/, fix: /^Give a number/ }]);
  t.strictSame(Estimator.restore(run.estimator.snapshot()).health().diagnoses, run.diagnoses);
  t.strictSame(raised(host(changing('wheel', { v: 'fast' }, 1))), ['refused of wheel'], 'also after good ones');
  t.strictSame(host(changing('wheel', { v: null }, 0, 2)).diagnoses, [], 'it clears');
  t.strictSame(raised(host(changing('wheel', { v: null }, 1, 2))), [], 'a few are only errors');
  const dying = (packet) =>
    packet.sensor === 'wheel' && packet.t > 2 ? [] : changing('wheel', { v: null }, 1)(packet);
  t.match(host(dying, 7).diagnoses, { length: 1, 0: { code: 'silent' } }, 'and silence is silence');
});

t.test('so does the IMU, though nothing else is sent', async (t) => {
  const alone = (keys) => host((packet) => (packet.sensor === 'imu' ? { ...packet, ...keys } : []), 1).diagnoses;
  t.match(alone({ gyro: [0, 0] }), {
    length: 1,
    0: { code: 'refused', sensor: 'imu', message: /imu.gyro is a list of 2/ },
  });
  t.match(alone({ sensor: '/imu/data' }), { length: 1, 0: { code: 'unknown_sensor', sensor: 'imu' } });
  t.strictSame(
    raised(host(changing('imu', { sensor: 'IMU' }))).filter((each) => each.endsWith('imu')),
    ['unknown_sensor of imu'],
  );
});

t.test('an unknown name is matched with the silent sensor that would take its packets', async (t) => {
  const both = (packet) => changing('left', { sensor: 'gnss_left' })(changing('rear', { sensor: 'wheels' })(packet));
  const { diagnoses } = host(both);
  t.match(
    ['left', 'rear'].map((name) => diagnoses.filter(({ sensor }) => sensor === name)),
    [/"gnss_left"/, /"wheels"/].map((message) => ({ length: 1, 0: { code: 'unknown_sensor', message } })),
  );
  const extra = host((packet) => (packet.sensor === 'wheel' ? [packet, { ...packet, sensor: 'wheel2' }] : packet));
  t.match(extra.diagnoses, {
    length: 1,
    0: { code: 'unknown_sensor', sensor: undefined, fix: /^Did you mean "wheel"/ },
  });
});

t.test('names take bounded memory, stay text, and change no pose', async (t) => {
  const clean = host((packet) => packet).estimator;
  const names = (k) => [`\u001b[2J\n${'x'.repeat(1e4)}`, '__proto__', undefined, `name-${k}`];
  const { estimator, diagnoses } = host((packet, k) => [packet, null, ...names(k).map((sensor) => ({ sensor }))]);
  t.ok(estimator.snapshot().length < clean.snapshot().length + 4000);
  t.match(diagnoses, { length: 1, 0: { message: /"\\u001b\[2J\\nx+…" or "__proto__" or undefined,/ } });
  t.strictSame(estimator.pose(), clean.pose());
});

t.test('stamps that have passed through a float32 are named', async (t) => {
  const run = (startTime, names, behaviour) =>
    drive({
      sensors: { wheel: WHEELS.speed, gnss: GNSS },
      start: 'cold',
      duration: 4,
      startTime,
      behaviour,
      alter: (packet) => [names.includes(packet.sensor) ? { ...packet, t: Math.fround(packet.t) } : packet],
    });
  for (const [startTime, names, resolution] of [
    [1.7e9 + 20, ['imu', 'wheel', 'gnss'], 128],
    [1.7e9 + 20, ['gnss'], 128],
    [400_000, ['imu'], 1 / 32],
    [20_000, ['imu'], 1 / 512],
    [400_000, ['gnss'], 1 / 32],
  ]) {
    const { health, diagnosed } = run(startTime, names, { gnss: { rate: 5 } });
    const expected = { code: 'stamp_precision', sensor: names[0], evidence: { resolution } };
    t.match(health.diagnoses, { length: 1, 0: expected }, `${names} at ${startTime}`);
    t.notOk(diagnosed.some(({ patch }) => patch));
  }
  t.strictSame(raised(run(100, ['imu', 'wheel', 'gnss'])), [], 'small stamps lose nothing');
  const round = host((packet) => ({ ...packet, t: 400_000 + packet.t * 1.25 }));
  t.notMatch(raised(round).join(), 'stamp_precision', 'nor do stamps at 8 Hz, which are exact');
});

t.test('scans without point times are named once the robot is fast enough to bend them', async (t) => {
  const run = (scenario, pointTimes = false) =>
    drive({
      sensors: { roof: ROOF },
      trajectory: 'rover',
      duration: 3,
      behaviour: { roof: { pointTimes } },
      ...scenario,
    });
  const bent = run({});
  t.match(bent.health.diagnoses, [
    { code: 'point_times', sensor: 'roof', message: /no point times/, patch: undefined },
  ]);
  const sound = [run({ rest: 3 }), run({}, true), run({ believed: { roof: { deskewed: true } } })];
  t.strictSame(
    sound.map(raised),
    [[], [], []],
    'but not at rest, with times, or if the rig says that they are straight',
  );
});
