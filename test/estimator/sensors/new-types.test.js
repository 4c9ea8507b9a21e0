// Two sensor types that the product does not have, added through the registries alone.
import t from 'tap';
import Type from 'typebox';

import { applyTransposed } from '#src/math/mat3.js';
import { Random } from '#src/math/random.js';
import { fromRows } from '#src/math/se3.js';
import { insertByTime } from '#src/math/time.js';
import { add, cross, UNIT_Z, ZERO } from '#src/math/vec3.js';
import { aidingFields, packetFields } from '#src/protocol/sensors/common.js';
import { SENSOR_PROTOCOLS } from '#src/protocol/sensors/index.js';
import { assertWithin } from '../../support/numeric.js';
import { bodyVelocityModel } from '../../support/velocity-model.js';

const NOISE = { altimeter: 0.1, speedometer: 0.02 };
const DATUM = { sigma: 100, walk: 0.01 };

for (const type of Object.keys(NOISE)) {
  SENSOR_PROTOCOLS[type] = {
    config: Type.Object({ type: Type.Literal(type), ...aidingFields }),
    packets: { [type]: Type.Object(packetFields) },
    packetChecker: () => (packet) => packet,
  };
}
// The rig's checker reads the registry as it loads.
const { SENSOR_TYPES } = await import('#src/estimator/sensors/index.js');
const { Estimator } = await import('#src/estimator/index.js');
const { evaluate } = await import('#src/evaluation/index.js');
const { simulate } = await import('#src/simulator/index.js');
const { assertCountsAddUp, GNSS, IMU, mount, TIGHT } = await import('../../support/scenario.js');

const queueing = (observes, measure) => ({
  traits: () => ({ observes }),
  createMemory: () => ({ queue: [] }),
  create: (updater, memory) => ({
    get waiting() {
      return memory.queue.length;
    },
    accept: (packet) => insertByTime(memory.queue, { ...packet, t: updater.stampOf(packet) }),
    fuse: () =>
      updater.drain(memory.queue, (packet, time) => updater.fuse(() => measure(updater.poseAt(time), packet, updater))),
  }),
});

SENSOR_TYPES.speedometer = queueing(['velocity'], (pose, { velocity }) =>
  bodyVelocityModel(pose, velocity, NOISE.speedometer),
);
SENSOR_TYPES.altimeter = queueing(['height'], (pose, { altitude }, updater) => {
  const datum = updater.parameter('datum', () => ({ sigmas: [DATUM.sigma], walk: { densities: [DATUM.walk] } }));
  const row = {
    residual: altitude - pose.p[2] - datum.values[0],
    variance: NOISE.altimeter ** 2,
    byPose: [{ rotation: ZERO, position: UNIT_Z }],
    byBlocks: [{ block: datum.block, values: [1] }],
  };
  return { poses: [pose], rows: [row] };
});

const ALTIMETER = { type: 'altimeter' };
const SPEEDOMETER = { type: 'speedometer', T_imu_sensor: mount([0.3, -0.2, 0.9], [0.4, -0.3, 0.2]), timeOffset: 0.01 };

/** A drone with the `added` sensors, which send at 10 Hz and 0.2 s late, beside the simulator's `sensors`. */
function fly(added, { sensors, duration = 15, seed = 1, alter = (packet) => packet, believed = added } = {}) {
  const rig = { sensors: { imu: IMU, ...sensors } };
  const simulation = simulate({ rig, trajectory: 'drone', duration, seed, sensors: { imu: { rate: 100 } } });
  const random = new Random(seed);
  const readers = {
    altimeter: ({ p }) => ({ altitude: 42 + p[2] + NOISE.altimeter * random.gaussian3()[0] }),
    speedometer({ R, velocity, angularVelocity }, config) {
      const T = fromRows(config.T_imu_sensor);
      const inImu = add(applyTransposed(R, velocity), cross(angularVelocity, T.p));
      return { velocity: add(applyTransposed(T.R, inImu), random.gaussian3(NOISE.speedometer)) };
    },
  };
  const [poses, events] = [[], []];
  const estimator = new Estimator(
    { sensors: { ...rig.sensors, ...believed }, initialState: simulation.initialState(undefined, TIGHT) },
    { onPose: () => poses.push(estimator.pose()), onEvent: (event) => events.push(event) },
  );
  let next = 0.033;
  for (const { arrival, packet } of simulation.packets()) {
    estimator.push(alter(packet));
    if (arrival < next + 0.2) continue;
    for (const [sensor, config] of Object.entries(added)) {
      const reading = readers[config.type](simulation.truth(next), config);
      estimator.push(alter({ sensor, t: next - (config.timeOffset ?? 0), ...reading }));
    }
    next += 0.1;
  }
  return { estimator, poses, events, simulation, health: estimator.health(), ...evaluate(poses, simulation.truth) };
}

t.test('a sensor of velocity keeps a drone tracking, with an honest covariance', async (t) => {
  const runs = [1, 2, 3, 4, 5, 6].map((seed) => fly({ speed: SPEEDOMETER }, { seed }));
  const mean = (figure) => runs.reduce((sum, run) => sum + figure(run), 0) / runs.length;
  t.match(runs[0].health, { status: 'tracking', diagnoses: { length: 0 }, sensors: { speed: { state: 'fusing' } } });
  const [error, unaided] = [mean((run) => run.positionRmse), fly({}).positionRmse];
  t.ok(error < unaided / 10, `${error} m, against ${unaided} m with the IMU alone`);
  assertWithin(
    t,
    mean((run) => run.positionNees),
    [1, 6],
    'NEES',
  );
  assertWithin(
    t,
    mean((run) => run.health.sensors.speed.innovation),
    [0.7, 1.3],
    'normalised innovation',
  );
  assertCountsAddUp(t, runs[0].health);
});

t.test('its time offset is calibrated like any other', async (t) => {
  const believed = { speed: { ...SPEEDOMETER, timeOffset: 0.035, calibrate: ['timeOffset'] } };
  const { estimator } = fly({ speed: SPEEDOMETER }, { believed, duration: 30 });
  const { values, sigmas, converged } = estimator.calibration().sensors.speed.timeOffset;
  t.ok(converged && Math.abs(values[0] - SPEEDOMETER.timeOffset) < 3 * sigmas[0], `${values} ± ${sigmas} s`);
});

t.test('a sensor of height alone holds the height, and the robot is not tracking', async (t) => {
  const { poses, simulation, health } = fly({ baro: ALTIMETER });
  const { t: end, position, covariance } = poses.at(-1);
  t.match(health, { status: 'deadReckoning', sensors: { baro: { state: 'fusing' } } });
  t.ok(Math.abs(position[2] - simulation.truth(end).p[2]) < 0.3);
  t.ok(covariance[14] < 0.15 ** 2 && covariance[0] > 1);
});

t.test('a sensor of height does not keep the filter from following fixes that have moved for good', async (t) => {
  const alter = (packet) => (packet.enu && packet.t > 3 ? { ...packet, enu: add(packet.enu, [30, 0, 0]) } : packet);
  const { events, health } = fly({ baro: ALTIMETER }, { sensors: { gnss: GNSS }, alter });
  t.match(
    events.filter(({ code }) => code === 'recovered'),
    [{ sensor: 'gnss' }],
  );
  t.match(health, { status: 'tracking', sensors: { gnss: { state: 'fusing' }, baro: { state: 'fusing' } } });
});

t.test('a silent sensor of a new type is named', async (t) => {
  const { health } = fly({}, { sensors: { gnss: GNSS }, believed: { baro: ALTIMETER }, duration: 4 });
  t.match(health.diagnoses, [{ code: 'silent', sensor: 'baro' }]);
});
