import t from 'tap';
import { calibrationOf, isPlausible } from '#src/estimator/fusion/calibration.js';
import { wheelType } from '#src/estimator/sensors/wheel/wheel.js';
import { InputError } from '#src/estimator/index.js';
import { transposedMul } from '#src/math/mat3.js';
import { compose, fromRows, toRows } from '#src/math/se3.js';
import { exp, log } from '#src/math/so3.js';
import { sub } from '#src/math/vec3.js';
import { groundTrajectory } from '#src/simulator/index.js';
import { assertClose } from '../../support/numeric.js';
import { CAR, drive, GNSS, MOCAP, WHEEL, WHEELS } from '../../support/scenario.js';

const ALL = ['extrinsics', 'intrinsics', 'timeOffset'];
const RTK = { ...GNSS, noise: [0.02, 0.03, 0.05] };
const intrinsicsOf = ({ radii, scale, baseline }) => [...(radii ?? scale ?? []), ...(baseline ? [baseline] : [])];

/** The sensor as a tape measure gives it. */
const roughly = (sensor) => ({
  calibrate: ALL,
  T_imu_sensor: toRows(
    compose(fromRows(sensor.T_imu_sensor), {
      R: exp(sensor.type === 'gnss' ? [0, 0, 0] : [0.02, -0.025, 0.015]),
      p: [0.06, -0.08, 0.05],
    }),
  ),
  timeOffset: (sensor.timeOffset ?? 0) + 0.015,
  ...(sensor.radii && { radii: [sensor.radii[0] * 1.02, sensor.radii[1] * 0.985] }),
  ...(sensor.scale && { scale: sensor.scale.map((factor, k) => factor * [1.02, 0.975][k]) }),
  ...(sensor.baseline && { baseline: sensor.baseline * 1.03 }),
});

function errorsOf(report, sensor) {
  const [estimated, truth] = [fromRows(report.T_imu_sensor), fromRows(sensor.T_imu_sensor)];
  return {
    rotation: log(transposedMul(estimated.R, truth.R)),
    translation: sub(truth.p, estimated.p),
    timeOffset: [(sensor.timeOffset ?? 0) - report.timeOffset.values[0]],
    intrinsics: intrinsicsOf(sensor).map((value, k) => value - report.intrinsics.values[k]),
  };
}

function calibrates(name, sensor, converging, scenario) {
  t.test(`${name} converges, and stays inside its sigmas`, async (t) => {
    const { estimator } = drive({
      trajectory: 'rover',
      pace: 2,
      duration: 40,
      ...scenario,
      sensors: { ...scenario.sensors, s: sensor },
      believed: { s: roughly(sensor) },
    });
    const report = estimator.calibration().sensors.s;
    for (const [group, errors] of Object.entries(errorsOf(report, sensor))) {
      const { estimated, sigmas, converged } = report[group];
      if (estimated)
        t.ok(
          errors.every((error, k) => Math.abs(error) < 3.5 * sigmas[k]),
          `${group} is inside`,
          { errors, sigmas },
        );
      if (converging.includes(group)) t.ok(converged, `${group} has converged`, { sigmas });
    }
  });
}

const EVERYTHING = ['rotation', 'translation', 'timeOffset', 'intrinsics'];
for (const [input, wheel] of Object.entries(WHEELS)) {
  calibrates(`a wheel sensor with the input ${input}`, wheel, input === 'speed' ? EVERYTHING.slice(1) : EVERYTHING, {
    sensors: { rtk: RTK },
  });
}
calibrates('the 2d wheel model', { ...WHEEL, model: '2d' }, ['timeOffset', 'intrinsics'], {
  sensors: { rtk: RTK },
  trajectory: 'warehouse',
});
calibrates('a receiver', RTK, ['translation', 'timeOffset'], { sensors: {}, trajectory: 'drone' });
calibrates('a pose sensor', MOCAP, ['rotation', 'translation', 'timeOffset'], { sensors: {}, trajectory: 'drone' });
calibrates('a nonholonomic frame', CAR, [], { sensors: { rtk: RTK } });

t.test('a straight, steady drive leaves the baseline and the time offset alone', async (t) => {
  const straight = groundTrajectory(
    [0, 1, 2, 3, 4].map((k) => ({ position: [150 * k, 0, 0] })),
    { interval: 30 },
  );
  const believed = { wheel: { calibrate: ['intrinsics', 'timeOffset'] } };
  const { wheel } = drive({
    sensors: { wheel: WHEEL, gnss: GNSS },
    trajectory: straight,
    duration: 100,
    believed,
  }).estimator.calibration().sensors;
  assertClose(t, [wheel.intrinsics.values[2], wheel.timeOffset.values[0]], [WHEEL.baseline, WHEEL.timeOffset], 0.01);
  t.match(wheel, { converged: false, intrinsics: { converged: false }, timeOffset: { converged: false } });
});

const LEARNING = {
  sensors: { wheel: WHEEL, rtk: RTK },
  trajectory: 'rover',
  pace: 2,
  duration: 15,
  believed: { wheel: roughly(WHEEL) },
};

t.test('the report is a rig for the next boot, and the calibration survives a reset', async (t) => {
  const { estimator } = drive(LEARNING);
  const before = estimator.calibration();
  assertClose(t, before.rig.sensors.wheel.radii, WHEEL.radii, 0.002);
  t.equal(before.rig.initialState, undefined);
  t.match(new estimator.constructor(before.rig).rig, before.rig);
  estimator.reset();
  t.match(estimator.calibration(), { sensors: before.sensors, rig: before.rig });
});

t.test('a calibration that has run away is not one to keep', async (t) => {
  const { rig } = drive({ ...LEARNING, duration: 0.1 }).simulation;
  const of = (patch) => calibrationOf({ ...rig.sensors.wheel, calibrate: ALL, ...patch }, wheelType);
  const verdicts = [
    { timeOffset: 0.1 },
    { timeOffset: 0.5 },
    { radii: [NaN, 0.3] },
    { T_imu_sensor: MOCAP.T_imu_sensor },
  ].map((patch) => isPlausible(of(patch), of({})));
  t.strictSame(verdicts, [true, false, false, false]);
});

t.test('setting one value in mid-run keeps the other estimates', async (t) => {
  const { estimator } = drive(LEARNING);
  const before = estimator.calibration().sensors.wheel;
  estimator.setCalibration({ sensors: { wheel: { timeOffset: 0.03 } } });
  const after = estimator.calibration().sensors.wheel;
  t.match(after.timeOffset, { values: [0.03], sigmas: [0.02], converged: false });
  t.strictSame({ ...after, timeOffset: 0, converged: 0 }, { ...before, timeOffset: 0, converged: 0 });

  estimator.setCalibration({ sensors: { wheel: { calibrate: ['timeOffset'], priorSigma: { timeOffset: 0.005 } } } });
  t.match(estimator.calibration().sensors.wheel, {
    timeOffset: { sigmas: [0.005] },
    intrinsics: { values: before.intrinsics.values, estimated: false },
  });
  t.throws(() => estimator.setCalibration({ sensors: { wheel: { noise: 1 } } }), InputError);
});

t.test('a wrong mount that is set right in mid-run takes effect', async (t) => {
  const wrong = {
    sensors: { rtk: RTK },
    trajectory: 'drone',
    believed: { rtk: { T_imu_sensor: toRows({ R: exp([0, 0, 0]), p: [0.4, -0.3, 0.9] }) } },
  };
  const fix = (estimator) => estimator.setCalibration({ sensors: { rtk: { T_imu_sensor: RTK.T_imu_sensor } } });
  const { score } = drive({ ...wrong, actions: [[10, fix]] });
  t.ok(score({ from: 5, to: 10 }).positionRmse > 0.15);
  t.ok(score({ from: 20 }).positionRmse < 0.06);
});
