import { EigenvalueDecomposition } from 'ml-matrix';
import t from 'tap';
import { parkedImu, startServer } from '../support/server.js';

const server = await startServer(t);

async function scrape() {
  const lines = (await server.request('GET', '/metrics')).body.split('\n').filter((line) => line.startsWith('mins_'));
  return new Map(lines.map((line) => line.split(' ')).map(([series, value]) => [series, Number(value)]));
}

t.test("a session's series follow its health, and vanish with it", async (t) => {
  const before = [...(await scrape()).keys()];
  const robot = await server.robot('r');
  await server.subscribe('topics=events');
  robot.sendJson([...parkedImu(0, 200), { sensor: 'gnss', t: 0.9, enu: [1, 2, 3.5] }, ...parkedImu(200, 400)]);
  robot.sendJson([{ sensor: 'gnss', t: 1.9, fix: 'none' }, 'nonsense']);
  await robot.flush();

  const metrics = await scrape();
  const { health, pose } = await server.state('r');
  const expected = {
    mins_sessions: 1,
    mins_subscribers: 1,
    mins_workers: 1,
    [`mins_session_status{session="r",status="${health.status}"}`]: 1,
    'mins_session_status{session="r",status="initializing"}': 0,
    'mins_session_sockets{session="r"}': 1,
    'mins_session_bad_packets_total{session="r"}': 1,
    'mins_sensor_received_total{session="r",sensor="imu"}': 400,
    'mins_sensor_rate_hertz{session="r",sensor="imu"}': health.sensors.imu.rate,
    'mins_sensor_fused_total{session="r",sensor="gnss"}': 1,
    'mins_sensor_last_fused_seconds{session="r",sensor="gnss"}': 0.9,
    'mins_sensor_innovation_ratio{session="r",sensor="gnss"}': health.sensors.gnss.innovation,
    'mins_sensor_dropped_total{session="r",sensor="gnss",reason="noFix"}': 1,
    'mins_frame_latency_seconds_count{session="r"}': 3,
    'mins_frame_processing_seconds_count{session="r"}': 3,
  };
  t.has(Object.fromEntries(metrics), expected);
  const sigma = (axis) =>
    metrics.get(`mins_session_position_sigma_meters{session="r",frame="${pose.frame}",axis="${axis}"}`);
  const horizontal = new EigenvalueDecomposition([pose.covariance.slice(0, 2), pose.covariance.slice(6, 8)]);
  t.ok(Math.abs(sigma('horizontal') ** 2 / Math.max(...horizontal.realEigenvalues) - 1) < 1e-9);
  t.equal(sigma('vertical'), Math.sqrt(pose.covariance[14]));
  const [latency, processing] = ['latency', 'processing'].map((name) =>
    metrics.get(`mins_frame_${name}_seconds_sum{session="r"}`),
  );
  t.ok(processing > 0 && latency > processing);

  await server.request('DELETE', '/v1/sessions/r');
  t.same([...(await scrape()).keys()], before);
});

t.test('a diagnosis reaches health, the events topic, the metrics and the log, and clears', async (t) => {
  const log = [];
  const own = await startServer(t, { logLevel: 'warn', logStream: { write: (line) => log.push(JSON.parse(line)) } });
  const robot = await own.robot('r', { sensors: { imu: { type: 'imu' } } });
  const events = await own.subscribe('topics=events');
  const scrapeOwn = async () => (await own.request('GET', '/metrics')).body;
  const series = 'mins_session_diagnosis{session="r",sensor="imu",code="accel_unit"} 1';
  const diagnosis = { code: 'accel_unit', sensor: 'imu', evidence: { gravity: 9.81 }, fix: /accelUnit: g/ };

  robot.sendJson(parkedImu(0, 400).map((packet) => ({ ...packet, accel: [0, 0, 1] })));
  await robot.flush();
  t.match((await own.state('r')).health.diagnoses, [diagnosis]);
  t.match(await scrapeOwn(), series);
  t.match(log, [{ msg: 'session created' }, { session: 'r', code: 'diagnosed', diagnosis }]);

  robot.sendJson(parkedImu(400, 1000));
  await robot.flush().then(events.catchUp);
  t.match(
    events.messages.filter((event) => event.diagnosis),
    [
      { code: 'diagnosed', diagnosis },
      { code: 'cleared', diagnosis: { code: 'accel_unit' } },
    ],
  );
  t.notMatch(await scrapeOwn(), series);
  t.match(await scrapeOwn(), 'mins_diagnoses_total{code="accel_unit"} 1');
});
