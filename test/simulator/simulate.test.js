import t from 'tap';
import { simulate } from '#src/simulator/index.js';
import { packetsOf } from '../support/scenario.js';

const sensors = { gnss: { type: 'gnss', timeOffset: 0.25 }, imu: { type: 'imu' } };
const run = (options) => simulate({ rig: { sensors }, trajectory: 'car', seed: 1, duration: 10, ...options });
const text = (simulation, sensor) => JSON.stringify(packetsOf(simulation, sensor));

t.test('a seed fixes every packet, whatever else is simulated', async (t) => {
  const simulation = run();
  const packets = simulation.packets();
  t.equal(JSON.stringify([...packets]), JSON.stringify([...packets]), 'on a second pass');
  t.equal(text(simulation), text(run()));
  t.not(text(simulation), text(run({ seed: 2 })));

  const larger = run({ rig: { sensors: { other: sensors.gnss, ...sensors } } });
  for (const sensor of ['imu', 'gnss']) t.equal(text(larger, sensor), text(simulation, sensor));
  t.not(packetsOf(larger, 'other')[0].t, packetsOf(larger, 'gnss')[0].t, 'each has a phase of its own');
});

t.test('packets come in the order of arrival, late by the delay and jitter', async (t) => {
  const arrivals = [...run({ startTime: 1.7e9, sensors: { gnss: { rate: 20, delay: 0.85, jitter: 0.2 } } }).packets()];
  const fixes = arrivals.filter(({ packet }) => packet.sensor === 'gnss');
  const lags = fixes.map(({ arrival, packet }) => arrival - (packet.t + 0.25));
  t.ok(arrivals.every(({ arrival }, i) => i === 0 || arrival >= arrivals[i - 1].arrival));
  t.equal(fixes.length, 200);
  t.ok(Math.min(...lags) > 0.849 && Math.max(...lags) > 1.03 && Math.max(...lags) < 1.051);
  t.ok(
    fixes.some(({ packet }, i) => i > 0 && packet.t < fixes[i - 1].packet.t),
    'some overtake others',
  );
});

t.test('outages and drops remove packets, and leave the rest as they were', async (t) => {
  const fixes = (faults) => packetsOf(run({ sensors: { gnss: { rate: 100, ...faults } } }), 'gnss');
  const outside = fixes().filter((fix) => fix.t + 0.25 < 2 || fix.t + 0.25 >= 5);
  t.equal(JSON.stringify(fixes({ outages: [[2, 5]] })), JSON.stringify(outside));
  t.ok(Math.abs(fixes({ dropRate: 0.3 }).length - 700) < 50);
});

t.test('an endless run is made on demand, even with a sensor that never comes back', async (t) => {
  let last;
  for (last of run({ duration: Infinity, sensors: { gnss: { outages: [[1, Infinity]] } } }).packets()) {
    if (last.arrival >= 100) break;
  }
  t.match(last.packet, { sensor: 'imu', t: 100 });
});

t.test('refuses settings that it cannot honour', async (t) => {
  t.throws(() => run({ sensors: { gps: {} } }), /sensors.gps is not in the rig/);
  t.throws(() => run({ sensors: { gnss: { dealy: 1 } } }), /Did you mean "delay"/);
  t.throws(() => run({ sensors: { imu: { rate: 0 } } }), /sensors.imu.rate is 0/);
  t.throws(() => run({ duration: NaN }), /duration is NaN/);
});
