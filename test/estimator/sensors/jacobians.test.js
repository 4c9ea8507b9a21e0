// Each model, chained through its mount, time offset, intrinsics and the clones, against finite differences.
import t from 'tap';
import { Filter } from '#src/estimator/filter/filter.js';
import { mapErrorOf, mapModel, mapPrior } from '#src/estimator/localization/map-model.js';
import { Updater } from '#src/estimator/fusion/updater.js';
import { addParkedPose, standstillModel } from '#src/estimator/standstill/parked-pose.js';
import { givenStart } from '#src/estimator/init/start.js';
import { createMemory } from '#src/estimator/snapshot/memory.js';
import { landmarkRows } from '#src/estimator/sensors/camera/landmarks.js';
import { ColumnPrior } from '#src/estimator/sensors/camera/column-prior.js';
import { landmarkChiSquare } from '#src/estimator/sensors/camera/landmark-gate.js';
import { linearizeTrack } from '#src/estimator/sensors/camera/linearize-track.js';
import { LoadedTrack } from '#src/estimator/sensors/camera/loaded-track.js';
import { stackRows } from '#src/estimator/sensors/camera/normal-equations.js';
import { pointOf, rayTo } from '#src/estimator/sensors/camera/ray.js';
import { observe } from '#src/estimator/sensors/camera/tracks.js';
import { triangulate } from '#src/estimator/sensors/camera/triangulate.js';
import { Views } from '#src/estimator/sensors/camera/views.js';
import { floorModel } from '#src/estimator/sensors/laser/floor.js';
import { mapPose, scanModel, createMapFrame } from '#src/estimator/sensors/scanners/map-frame.js';
import { compose, invert } from '#src/math/se3.js';
import { positionModel } from '#src/estimator/fusion/position-model.js';
import { followWander, withWander } from '#src/estimator/sensors/gnss/wander.js';
import { forwardSpeed, nonholonomicModel } from '#src/estimator/sensors/nonholonomic/model.js';
import { poseModel } from '#src/estimator/sensors/pose/model.js';
import { readingNoise, readingsOf } from '#src/estimator/sensors/wheel/kinematics.js';
import { measureSpan } from '#src/estimator/sensors/wheel/measure.js';
import { planarModel } from '#src/estimator/sensors/wheel/planar.js';
import { altitudeModel } from '#src/estimator/sensors/barometer/model.js';
import { headingModel } from '#src/estimator/sensors/heading/model.js';
import { fieldInWorld, fieldModel } from '#src/estimator/sensors/magnetometer/model.js';
import { incrementModel } from '#src/estimator/sensors/odometry/model.js';
import { rangeModel } from '#src/estimator/sensors/range/model.js';
import { velocityModel } from '#src/estimator/sensors/velocity/model.js';
import { traitsOf } from '#src/estimator/sensors/index.js';
import { RigContext } from '#src/estimator/context/rig-context.js';
import { LAYOUT } from '#src/estimator/state/state.js';
import { correct, priorResidual } from '#src/estimator/state/update.js';
import { shiftDirection, yawDirection } from '#src/estimator/state/world.js';
import { project } from '#src/math/lens.js';
import { applyTransposed, mul, mulTransposed } from '#src/math/mat3.js';
import { add, sub, vec3 } from '#src/math/vec3.js';
import { kalmanUpdate } from '#src/math/kalman.js';
import { arena } from '#src/math/track-kernels.js';
import { VIEW_CAMERA } from '#src/math/track-layout.js';
import { CholeskyDecomposition, Matrix, solve } from 'ml-matrix';
import { exp, log } from '#src/math/so3.js';
import { simulate } from '#src/simulator/index.js';
import { assertClose, numericJacobian } from '../../support/numeric.js';
import { CAR, FISHEYE, GNSS, LEFT, MOCAP, TILTED, WHEELS } from '../../support/scenario.js';
import { ANTENNAS, BAROMETER, COMPASS, DOPPLER, DVL, UWB, VIO } from '../../support/aids.js';

// So quiet that every rate counts as motion.
const QUIET_IMU = { type: 'imu', gyroNoise: 1e-9, accelNoise: 1e-9 };
const [FROM, TO] = [2.3113, 2.5787];

/** A filter that has followed an exact IMU for 3 s, and the exact packets of sensor `s`. */
function fly(
  sensor,
  {
    trajectory = 'rover',
    estimator,
    calibrate = ['extrinsics', 'intrinsics', 'timeOffset'],
    rate = 500,
    ...timing
  } = {},
) {
  const rig = {
    estimator,
    sensors: { imu: QUIET_IMU, s: { ...sensor, calibrate } },
  };
  const simulation = simulate({
    rig,
    trajectory,
    pace: 2,
    duration: 3,
    noise: false,
    ...timing,
    sensors: { imu: { rate: 400 }, s: { rate } },
  });
  const memory = createMemory(simulation.rig);
  const context = new RigContext(memory.context, traitsOf);
  const packets = [...simulation.packets()].map(({ packet }) => packet);
  const readings = packets.filter((packet) => packet.sensor === 'imu');
  const start = givenStart(context, simulation.initialState(), 0);
  const filter = Filter.start(context, start, start.estimates[0], readings[0], memory.life.calibrations);
  for (const reading of readings) {
    filter.trajectory.wantClone();
    filter.advance(reading);
  }
  return { filter, own: packets.filter((packet) => packet.sensor === 's') };
}

/** Returns the Jacobian's rows. `tolerance` is relative to the largest entry of each row. */
function assertJacobian(t, filter, measure, tolerance) {
  const systemAt = (error) => {
    const moved = new Filter(filter.context, structuredClone(filter.memory));
    if (error) correct(moved.state, error);
    const updater = new Updater('s', moved);
    return updater.linearize(measure(updater));
  };
  const { dimension } = filter.state.covariance;
  const { columns, H } = systemAt();
  return numericJacobian((error) => systemAt(error).residual.map((value) => -value), dimension).map((numeric, i) => {
    const analytic = new Array(dimension).fill(0);
    columns.forEach((column, j) => (analytic[column] += H[i * columns.length + j]));
    assertClose(t, analytic, numeric, tolerance * Math.max(...numeric.map(Math.abs)), `row ${i}`);
    return analytic;
  });
}

function assertBlindToWorld(t, { state }, rows) {
  const seen = [yawDirection(state, [30, -20, 0]), shiftDirection(state, [1, 2, 3])].flatMap((direction) =>
    rows.map((row) => row.reduce((sum, value, j) => sum + value * direction[j], 0)),
  );
  assertClose(
    t,
    seen,
    seen.map(() => 0),
    1e-6,
    'it cannot see heading or position',
  );
}

const READING = { values: [1, 2, 3], variances: [1e-8, 1e-8, 1e-8] };
const scaleOf = ({ calibration }) => calibration.intrinsics.values[0];
const poseAt = (updater, stamp) => updater.poseAt(stamp + updater.timeOffset);

for (const estimator of [{}, { interpolation: 'polynomial', interpolationOrder: 5, cloneRate: 10 }]) {
  t.test(`GNSS and poses, with ${estimator.interpolation ?? 'inertial'} interpolation`, async (t) => {
    const options = { trajectory: 'drone', estimator };
    assertJacobian(
      t,
      fly(GNSS, options).filter,
      (updater) => positionModel(poseAt(updater, FROM), [1, 2, 3], [1, 2, 3]),
      1e-5,
    );
    const measured = { R: exp([0.4, 0.2, 1.5]), p: [1, 2, 3] };
    assertJacobian(
      t,
      fly(MOCAP, options).filter,
      (updater) => poseModel(poseAt(updater, TO), measured, new Array(36).fill(1)),
      1e-5,
    );
  });
}

t.test("a scan's pose in a stored map, with the map's error", async (t) => {
  const { filter } = fly(MOCAP, { trajectory: 'drone' });
  const map = { sigma: 0.2 };
  mapErrorOf(new Updater('s', filter), map);
  const before = poseAt(new Updater('s', filter), FROM);
  const rows = [
    [1, -2, 3, 0.5, 0.3, -0.7],
    [0.2, 0.1, -1, -2, 1, 3],
  ];
  const measure = (updater) => {
    const [sensor, error] = [poseAt(updater, FROM), mapErrorOf(updater, map)];
    const { R, p } = mapPrior(updater, sensor, error).T_map_scan;
    // The scan's points were put into the world's axes by the pose from before the error.
    const step = [...log(mulTransposed(mul(R, sensor.R), before.R)), ...sub(p, before.p)];
    const valueOf = (row) => -row.reduce((sum, weight, k) => sum + weight * step[k], 0);
    return mapModel(
      sensor,
      error,
      rows.map((row) => ({ row, value: valueOf(row), variance: 1 })),
    );
  };
  assertJacobian(t, filter, measure, 1e-5);
});

t.test('a fix with a wandering error', async (t) => {
  const { filter } = fly(GNSS, { trajectory: 'drone' });
  const position = (updater) => positionModel(poseAt(updater, FROM), [1, 2, 3], [1, 2, 3]);
  const updater = new Updater('s', filter);
  for (let k = 0; k < 10; k++) followWander(updater, position(updater));
  const rows = assertJacobian(t, filter, (moved) => withWander(moved, position(moved)), 1e-5);
  const { offset } = filter.records.s.parameters.wander.block;
  t.ok(rows.every((row, axis) => row[offset + axis] > 0));
});

// By the mount's translation and by the time offset, a velocity's Jacobian uses rates averaged over 0.1 s.
for (const interpolation of ['inertial', 'polynomial']) {
  t.test(`a velocity in the sensor's axes, with ${interpolation} interpolation`, async (t) => {
    const measure = (updater) => velocityModel(poseAt(updater, FROM), READING, scaleOf(updater));
    for (const [calibrate, tolerance] of [
      [['intrinsics'], 1e-5],
      [['extrinsics', 'timeOffset'], 0.01],
    ]) {
      const { filter } = fly(DVL, { trajectory: 'drone', estimator: { interpolation }, calibrate });
      assertBlindToWorld(t, filter, assertJacobian(t, filter, measure, tolerance));
    }
  });
}

t.test("a velocity at the newest sample, and at the filter's first instant", async (t) => {
  for (const duration of [3, 0.001]) {
    const { filter } = fly({ ...MOCAP, T_imu_sensor: undefined, timeOffset: 0 }, { duration, calibrate: [] });
    const measure = (updater) => velocityModel(updater.poseAt(filter.trajectory.now), READING, 1);
    assertBlindToWorld(t, filter, assertJacobian(t, filter, measure, 1e-4));
  }
});

t.test("a velocity in the world's axes, with one of them left out", async (t) => {
  const reading = { ...READING, values: [1, NaN, 3] };
  const measure = (updater) => velocityModel(poseAt(updater, FROM), reading, scaleOf(updater), exp([0, 0, 0.3]));
  t.equal(
    assertJacobian(t, fly(DOPPLER, { trajectory: 'drone', calibrate: ['intrinsics'] }).filter, measure, 1e-5).length,
    2,
  );
  assertJacobian(t, fly(DOPPLER, { trajectory: 'drone' }).filter, measure, 0.01);
});

t.test("an odometry's increment, in space and in a plane", async (t) => {
  const { filter } = fly(
    { ...VIO, noise: 1e-6, jitter: { position: 1e-6, orientation: 1e-6 } },
    { trajectory: 'drone' },
  );
  for (const [isPlanar, rows] of [
    [false, 6],
    [true, 4],
  ]) {
    const increment = { R: exp([0.1, -0.2, 0.3]), p: [1, 2, 3], isPlanar };
    const measure = (updater) =>
      incrementModel(poseAt(updater, FROM), poseAt(updater, TO), increment, scaleOf(updater), updater.config);
    const jacobian = assertJacobian(t, filter, measure, 1e-4);
    t.equal(jacobian.length, rows);
    assertBlindToWorld(t, filter, jacobian);
  }
});

t.test('an altitude, which cannot see the height of the world', async (t) => {
  const { filter } = fly(BAROMETER, { trajectory: 'drone' });
  const datumOf = (updater) => updater.parameter('datum', () => ({ values: [7], sigmas: [1], isHeight: true }));
  datumOf(new Updater('s', filter));
  const measure = (updater) => altitudeModel(poseAt(updater, FROM), 3, 1, datumOf(updater));
  assertBlindToWorld(t, filter, assertJacobian(t, filter, measure, 1e-5));
});

t.test('a heading and a range', async (t) => {
  assertJacobian(
    t,
    fly(ANTENNAS, { trajectory: 'drone' }).filter,
    (updater) => headingModel(poseAt(updater, FROM), 0.5, 1),
    1e-4,
  );
  const { filter } = fly(UWB, { trajectory: 'drone' });
  const biasOf = (updater) => updater.parameter('bias', () => ({ values: [0.1], sigmas: [1] }));
  biasOf(new Updater('s', filter));
  assertJacobian(t, filter, (updater) => rangeModel(poseAt(updater, FROM), [4, -5, 6], 9, 1, biasOf(updater)), 1e-5);
});

t.test('a magnetic field, by all but the tilt, which it leaves alone', async (t) => {
  const { filter } = fly(COMPASS, { trajectory: 'drone', calibrate: ['extrinsics', 'intrinsics'] });
  const field = [12e-6, -20e-6, 31e-6];
  const [x, y, z] = fieldInWorld(poseAt(new Updater('s', filter), FROM), field, COMPASS.hardIron);
  const strengthsOf = (updater) =>
    updater.parameter('strengths', () => ({ values: [Math.hypot(x, y) * 1e6, z * 1e6], sigmas: [1, 1] }));
  strengthsOf(new Updater('s', filter));
  const systemAt = (error) => {
    const updater = new Updater('s', new Filter(filter.context, structuredClone(filter.memory)));
    if (error) correct(updater.filter.state, error);
    const [hardIron, strengths] = [updater.calibration.intrinsics.values, strengthsOf(updater)];
    const conditions = { hardIron, strengths, northYaw: Math.atan2(y, x), offset: 0, variance: 1e-12, tiltVariance: 0 };
    return updater.linearize(fieldModel(poseAt(updater, FROM), field, conditions));
  };
  const { columns, H } = systemAt();
  const { state } = filter;
  const slopesAlong = (direction) =>
    [0, 1, 2].map((i) => columns.reduce((sum, column, j) => sum + H[i * columns.length + j] * direction[column], 0));
  const unit = (entry, size) =>
    Float64Array.from({ length: state.covariance.dimension }, (_, k) => (k === entry ? size : 0));
  const { calibration, parameters } = filter.records.s;
  const entriesOf = ({ block }, size) => Array.from({ length: block.size }, (_, i) => unit(block.offset + i, size));
  const directions = [
    yawDirection(state, [0, 0, 0]),
    ...entriesOf(calibration.rotation, 1),
    ...entriesOf(calibration.intrinsics, 1e-5),
    ...entriesOf(parameters.strengths, 10),
  ];
  for (const direction of directions) {
    const residualsAt = ([step]) => systemAt(direction.map((value) => value * step)).residual.map((value) => -value);
    assertClose(t, slopesAlong(direction), numericJacobian(residualsAt, 1), 1e-6);
  }
  const tilt = new Float64Array(state.covariance.dimension);
  for (const { block } of [state.imu, ...state.clones]) tilt.set([1, 2, 0], block.offset);
  assertClose(t, slopesAlong(tilt), [0, 0, 0], 1e-9, 'no tilt');
});

// The rolling models take the path between two poses to first order, hence their wider tolerance.
for (const [input, wheel] of Object.entries(WHEELS)) {
  for (const model of input === 'speed' ? ['3d'] : ['3d', '2d']) {
    t.test(`wheels with the input ${input}, in ${model}`, async (t) => {
      const noise = Array.isArray(wheel.noise) ? wheel.noise.map((sigma) => sigma / 1000) : wheel.noise / 1000;
      const { filter, own } = fly(
        { ...wheel, model, noise },
        { trajectory: model === '2d' ? 'warehouse' : 'rover', pace: model === '2d' ? 4 : 2 },
      );
      const span = own
        .filter((packet) => packet.t > FROM && packet.t < TO)
        .map((packet) => ({ t: packet.t, values: readingsOf(packet, filter.context.rig.sensors.s) }));
      const measure = (updater) => measureSpan(updater, span, false);
      // A standstill lets a twist's turn-rate bias join the state.
      filter.status.atRest = true;
      const { rows } = measure(new Updater('s', filter));
      assertClose(
        t,
        rows.map(({ residual }) => residual),
        rows.map(() => 0),
        2e-4,
        'exact readings leave no residual',
      );
      if (input === 'twist') filter.records.s.parameters.turnBias.values = [0.002, -0.001];
      assertBlindToWorld(t, filter, assertJacobian(t, filter, measure, 0.01));
    });
  }
}

t.test('the nonholonomic constraint', async (t) => {
  const { filter } = fly(CAR);
  const [before, after] = [FROM, TO].map((stamp) => forwardSpeed(poseAt(new Updater('s', filter), stamp)));
  const speedUp = after - before;
  const measure = (updater) => {
    const [a, b] = [poseAt(updater, FROM), poseAt(updater, TO)];
    return nonholonomicModel(a, b, updater.filter.trajectory.orientationsBetween(a.imu, b.imu, updater.mount.R), {
      slip: updater.config.slip,
      gyroNoise: 0,
      speedUp,
    });
  };
  assertClose(
    t,
    measure(new Updater('s', filter)).rows.map(({ residual }) => residual),
    [0, 0],
    3e-4,
    'no slide leaves no residual',
  );
  assertBlindToWorld(t, filter, assertJacobian(t, filter, measure, 0.01));
});

t.test('the planar constraint', async (t) => {
  const { filter } = fly(WHEELS.twist);
  const measure = (updater) => planarModel(poseAt(updater, FROM), poseAt(updater, TO), updater.config.planarSigma);
  assertBlindToWorld(t, filter, assertJacobian(t, filter, measure, 1e-5));
});

t.test("a laser's floor", async (t) => {
  const { filter } = fly(WHEELS.twist);
  const measure = (updater) => floorModel(poseAt(updater, FROM), poseAt(updater, TO), 1);
  assertBlindToWorld(t, filter, assertJacobian(t, filter, measure, 1e-5));
});

t.test('the hold at rest', async (t) => {
  const { filter } = fly(MOCAP, { rest: 10, duration: 3 });
  const parkedPose = addParkedPose(filter.state, filter.state.clones[0]);
  parkedPose.p = add(parkedPose.p, [0.02, -0.01, 0.005]);
  parkedPose.R = poseAt(new Updater('s', filter), TO).R;
  const measure = (updater) => standstillModel(updater.filter.trajectory.state.fixedPoses.at(-1), poseAt(updater, TO));
  assertBlindToWorld(t, filter, assertJacobian(t, filter, measure, 1e-5));
});

t.test("each wheel's noise goes to its own side", async (t) => {
  const noise = readingNoise({ input: 'wheelRates', noise: [1, 3] }, [0.2, 0.4, 2]);
  assertClose(t, [noise.forward, noise.turn, noise.shared], [0.37, 0.37, 0.35], 1e-12);
  t.strictSame(readingNoise({ input: 'twist', noise: [1, 3] }, [2, 1]), { forward: 4, turn: 9, shared: 0 });
});

/** Whitens a track's stacked rows, whose last four columns are the point and the residual, against its drift. */
function whitenedByDrift(stacked, views, ray, { walk, offset }) {
  const byAngles = stacked
    .subMatrix(0, stacked.rows - 1, stacked.columns - 4, stacked.columns - 2)
    .mmul(new Matrix([ray.first, ray.second]).transpose().div(ray.inverseDepth));
  const ages = views.map(({ pose }) => views.at(-1).pose.t - pose.t);
  const terms = ages.map((age, k) => [
    ...[0.5, 1.5, 2.5].map(
      (n) => (Math.sqrt(2 * walk * ages[0]) * Math.sin((n * Math.PI * age) / ages[0])) / (n * Math.PI),
    ),
    k % 2 === 0 ? 0 : Math.sqrt(offset),
  ]);
  const D = new Matrix(byAngles.to2DArray().map((row, i) => terms[i >> 1].flatMap((term) => row.map((x) => x * term))));
  const noise = D.mmul(D.transpose()).add(Matrix.eye(D.rows));
  return solve(new CholeskyDecomposition(noise).lowerTriangularMatrix, stacked);
}

for (const [camera, drift] of [[LEFT], [FISHEYE], [LEFT, { walk: 2e-5, offset: 3e-6 }]]) {
  t.test(
    `a ${drift ? 'drifting' : (camera.model ?? 'radtan')} track's rows hold the information of its stacked Jacobian`,
    async (t) => {
      const { filter, own } = fly(camera, { trajectory: 'drone', pace: 1, estimator: { interpolationError: false } });
      const tracks = new Map();
      for (const { t: stamp, ids, uv } of own.filter((packet) => packet.t > 1.5 && packet.t < 2.5))
        observe(tracks, { sensor: 's', t: stamp }, stamp, ids, uv);
      const track = [...tracks.values()].find(({ frames }) => frames.length === 20);
      const viewsOf = (each) => new Views([new Updater('s', each)]);
      const fit = triangulate(viewsOf(filter).of(track));
      t.ok(fit.cost < 1e-3, 'exact pixels leave no residual');

      const point = add(pointOf(fit.ray), [0.01, -0.02, 0.01]);
      const { dimension } = filter.state.covariance;
      const predict = (error) => {
        const moved = new Filter(filter.context, structuredClone(filter.memory));
        correct(moved.state, error.subarray(0, dimension));
        const pixelOf = ({ lens, R, p }) =>
          project(lens, applyTransposed(R, sub(add(point, vec3(error, dimension)), p)));
        return viewsOf(moved)
          .of(track)
          .views.flatMap(pixelOf)
          .map((pixel) => pixel / camera.noise);
      };
      const residual = predict(new Float64Array(dimension + 3)).map(
        (predicted, k) => track.pixels[k] / camera.noise - predicted,
      );
      const stacked = new Matrix(numericJacobian(predict, dimension + 3)).addColumn(residual);

      const views = viewsOf(filter);
      const { equations } = views;
      const loaded = new LoadedTrack(views.of(track));
      const ray = rayTo(fit.ray.origin, point);
      // Every second view stands for another camera's.
      views.all.forEach(({ record }, k) => (arena.numbers[record + VIEW_CAMERA] = k % 2));
      const rows = linearizeTrack(loaded, ray, equations.width, drift);
      const byColumns = stacked.to2DArray().map((row) => equations.columns.map((column) => row[column]));
      assertClose(t, loaded.byColumns(equations.columns.length), byColumns, 1e-4 * stacked.max());
      loaded.addToViews();
      equations.eliminate(rows.explained);
      const system = stackRows(equations.columns, [
        { rows: equations.rows(views.all) },
        landmarkRows({ block: { offset: dimension, size: 3 } }, ray, rows),
      ]);
      const compressed = Matrix.zeros(system.residual.length, dimension + 3).addColumn([...system.residual]);
      system.H.forEach((value, k) =>
        compressed.set(Math.floor(k / system.columns.length), system.columns[k % system.columns.length], value),
      );

      const information = (A) => A.transpose().mmul(A);
      const [wanted, found] = [drift ? whitenedByDrift(stacked, fit.views, ray, drift) : stacked, compressed].map(
        information,
      );
      const scales = Matrix.diag(wanted.diag().map((value) => (value > 1e-6 ? value ** -0.5 : 0)));
      const normalised = (A) => scales.mmul(A).mmul(scales).to2DArray().slice(0, -1);
      assertClose(t, normalised(found), normalised(wanted), 1e-4);
    },
  );
}

for (const [camera, readoutTime, calibrate] of [
  [LEFT, 0.03, []],
  [FISHEYE, -0.02, ['readoutTime', 'intrinsics', 'extrinsics', 'timeOffset']],
]) {
  t.test(`a track of a rolling shutter of ${readoutTime} s`, async (t) => {
    const options = { trajectory: 'drone', pace: 1, rate: 20, calibrate, estimator: { interpolationError: false } };
    const { filter, own } = fly({ ...camera, readoutTime }, options);
    const tracks = new Map();
    for (const { t: stamp, ids, uv } of own.filter((packet) => packet.t > 1.5 && packet.t < 1.8))
      observe(tracks, { sensor: 's', t: stamp }, stamp, ids, uv);
    // The highest row is the furthest in time from the stamp.
    const [track] = [...tracks.values()]
      .filter(({ frames }) => frames.length === 6)
      .sort((a, b) => a.pixels[1] - b.pixels[1]);
    const { cost, ray } = triangulate(new Views([new Updater('s', filter)]).of(track));
    t.ok(cost < 0.01, 'exact pixels leave no residual', { cost });

    const linearize = (error) => {
      const moved = new Filter(filter.context, structuredClone(filter.memory));
      if (error) correct(moved.state, error);
      const views = new Views([new Updater('s', moved)]);
      const loaded = new LoadedTrack(views.of(track));
      loaded.linearize(ray, 'rayAndViews');
      return {
        loaded,
        columns: views.equations.columns,
        predicted: track.pixels.map((_, k) => -loaded.residual(k >> 1, k & 1)),
      };
    };
    const { loaded, columns } = linearize();
    const analytic = Matrix.from1DArray(track.pixels.length, columns.length, loaded.byColumns(columns.length));
    const spread = (error) =>
      Float64Array.from({ length: filter.state.covariance.dimension }, (_, j) => error[columns.indexOf(j)] ?? 0);
    const numeric = new Matrix(numericJacobian((error) => linearize(spread(error)).predicted, columns.length));
    const assertColumns = (name, entries, tolerance) => {
      const indices = entries.map((entry) => columns.indexOf(entry)).filter((index) => index >= 0);
      const [found, wanted] = [analytic, numeric].map((H) => H.subMatrixColumn(indices));
      assertClose(t, found.to2DArray(), wanted.to2DArray(), tolerance * wanted.clone().abs().max(), name);
    };
    const entriesOf = (offset, length) => Array.from({ length }, (_, k) => offset + k);
    const ofClones = (part) => filter.state.clones.flatMap(({ block }) => entriesOf(block.offset + LAYOUT[part], 3));
    assertColumns('positions', ofClones('position'), 1e-6);
    // Within a readout, the Jacobian takes the rotation's error as linear in time.
    assertColumns('rotations', ofClones('rotation'), 0.02);
    for (const [name, { block }] of Object.entries(filter.records.s.calibration))
      if (block) assertColumns(name, entriesOf(block.offset, block.size), 0.03);
  });
}

t.test("the cameras' gates give the chi-square of the stacked rows", async (t) => {
  const { covariance } = fly(LEFT).filter.state;
  const columns = [20, 21, 22, 3, 4, 5];
  const offset = Float64Array.from({ length: covariance.dimension }, (_, j) => 0.01 * Math.cos(j));
  const own = { offset: 6, size: 3, values: [40, -10, 5, 0, 30, 20, 0, 0, 70] };
  for (const count of [3, 2]) {
    const rows = Float64Array.from({ length: 7 * count }, (_, k) => (k % 7 === 1 ? 0 : 50 * Math.sin(k * k)));
    const system = stackRows(columns, [{ rows, own }]);
    const residual = priorResidual(system, offset);
    const wanted = kalmanUpdate(
      covariance.data,
      covariance.dimension,
      { ...system, residual },
      { meanOnly: true },
    ).chiSquare;
    assertClose(t, [landmarkChiSquare(covariance, columns, { rows, own }, offset) / wanted], [1], 1e-9);
    const prior = new ColumnPrior(covariance, system.columns);
    assertClose(t, [prior.chiSquare(system.H, residual, Matrix.eye(count).to1DArray()) / wanted], [1], 1e-9);
  }
});

t.test("a scan's pose against the map's anchor", async (t) => {
  const { filter } = fly(TILTED, { trajectory: 'drone' });
  const { pivot } = createMapFrame(new Updater('s', filter), poseAt(new Updater('s', filter), FROM));
  const inMap = (updater) => {
    const anchor = { pose: updater.filter.state.fixedPoses[0], pivot };
    return { anchor, ...compose(invert(mapPose(anchor)), poseAt(updater, TO)) };
  };
  const measured = inMap(new Updater('s', filter));
  const measure = (updater) => {
    const { anchor, R, p } = inMap(updater);
    const values = [...log(mulTransposed(measured.R, R)), ...sub(measured.p, p)];
    return scanModel(
      anchor,
      poseAt(updater, TO),
      Matrix.eye(6)
        .to2DArray()
        .map((row, k) => ({ row, value: values[k], variance: 1 })),
    );
  };
  assertBlindToWorld(t, filter, assertJacobian(t, filter, measure, 1e-5));
});
