// Each model, chained through its mount, time offset, intrinsics and the clones, against finite differences.
import t from 'tap';
import { Filter } from '#src/estimator/filter.js';
import { Port } from '#src/estimator/fusion/port.js';
import { addBerth, stillModel } from '#src/estimator/rest/berth.js';
import { givenStart } from '#src/estimator/init/seed.js';
import { createMemory } from '#src/estimator/memory.js';
import { landmarkRows } from '#src/estimator/sensors/camera/landmarks.js';
import { addToViews, linearizeTrack } from '#src/estimator/sensors/camera/linearize-track.js';
import { pointOf, rayTo } from '#src/estimator/sensors/camera/ray.js';
import { observe } from '#src/estimator/sensors/camera/tracks.js';
import { triangulate } from '#src/estimator/sensors/camera/triangulate.js';
import { Views } from '#src/estimator/sensors/camera/views.js';
import { mapPose, scanModel, startAnchor } from '#src/estimator/sensors/lidar/map-anchor.js';
import { gradientInto } from '#src/estimator/sensors/lidar/match.js';
import { compose, invert } from '#src/math/se3.js';
import { positionModel } from '#src/estimator/sensors/gnss/model.js';
import { forwardSpeed, nonholonomicModel } from '#src/estimator/sensors/nonholonomic/model.js';
import { poseModel } from '#src/estimator/sensors/pose/model.js';
import { readingNoise, readingsOf } from '#src/estimator/sensors/wheel/kinematics.js';
import { measureSpan } from '#src/estimator/sensors/wheel/measure.js';
import { planarModel } from '#src/estimator/sensors/wheel/planar.js';
import { Session } from '#src/estimator/session.js';
import { correct } from '#src/estimator/state/update.js';
import { shiftDirection, yawDirection } from '#src/estimator/state/world.js';
import { project } from '#src/math/lens.js';
import { apply, applyTransposed, mulTransposed } from '#src/math/mat3.js';
import { add, dot, sub, vec3 } from '#src/math/vec3.js';
import { stackRows } from '#src/estimator/fusion/normal-equations.js';
import { Matrix } from 'ml-matrix';
import { exp, log } from '#src/math/so3.js';
import { simulate } from '#src/simulator/index.js';
import { assertClose, numericJacobian } from '../../support/numeric.js';
import { CAR, FISHEYE, GNSS, LEFT, MOCAP, TILTED, WHEELS } from '../../support/scenario.js';

// So quiet that every rate counts as motion.
const QUIET_IMU = { type: 'imu', gyroNoise: 1e-9, accelNoise: 1e-9 };
const [FROM, TO] = [2.3113, 2.5787];

/** A filter that has followed an exact IMU for 3 s, and the exact packets of sensor `s`. */
function fly(sensor, { trajectory = 'rover', estimator, ...timing } = {}) {
  const rig = {
    estimator,
    sensors: { imu: QUIET_IMU, s: { ...sensor, calibrate: ['extrinsics', 'intrinsics', 'timeOffset'] } },
  };
  const simulation = simulate({
    rig,
    trajectory,
    pace: 2,
    duration: 3,
    noise: false,
    ...timing,
    sensors: { imu: { rate: 400 }, s: { rate: 500 } },
  });
  const memory = createMemory(simulation.rig);
  const session = new Session(memory.session);
  const packets = [...simulation.packets()].map(({ packet }) => packet);
  const readings = packets.filter((packet) => packet.sensor === 'imu');
  const start = givenStart(session, simulation.initialState(), 0);
  const filter = Filter.start(session, start, start.seeds[0], readings[0], memory.life.calibrations);
  for (const reading of readings) {
    filter.trajectory.wantClone();
    filter.advance(reading);
  }
  return { filter, own: packets.filter((packet) => packet.sensor === 's') };
}

/** Returns the Jacobian's rows. `tolerance` is relative to the largest entry of each row. */
function assertJacobian(t, filter, measure, tolerance) {
  const systemAt = (error) => {
    const moved = new Filter(filter.session, structuredClone(filter.memory));
    if (error) correct(moved.state, error);
    const port = new Port('s', moved);
    return port.linearize(measure(port));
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

const poseAt = (port, stamp) => port.poseAt(stamp + port.timeOffset);

for (const estimator of [{}, { interpolation: 'polynomial', interpolationOrder: 5, cloneRate: 10 }]) {
  t.test(`GNSS and poses, with ${estimator.interpolation ?? 'inertial'} interpolation`, async (t) => {
    const options = { trajectory: 'drone', estimator };
    assertJacobian(
      t,
      fly(GNSS, options).filter,
      (port) => positionModel(poseAt(port, FROM), [1, 2, 3], [1, 2, 3]),
      1e-5,
    );
    const measured = { R: exp([0.4, 0.2, 1.5]), p: [1, 2, 3] };
    assertJacobian(
      t,
      fly(MOCAP, options).filter,
      (port) => poseModel(poseAt(port, TO), measured, new Array(36).fill(1)),
      1e-5,
    );
  });
}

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
        .map((packet) => ({ t: packet.t, values: readingsOf(packet, input) }));
      const measure = (port) => measureSpan(port, span, false);
      const { rows } = measure(new Port('s', filter));
      assertClose(
        t,
        rows.map(({ residual }) => residual),
        rows.map(() => 0),
        2e-4,
        'exact readings leave no residual',
      );
      assertBlindToWorld(t, filter, assertJacobian(t, filter, measure, 0.01));
    });
  }
}

t.test('the nonholonomic constraint', async (t) => {
  const { filter } = fly(CAR);
  const [before, after] = [FROM, TO].map((stamp) => forwardSpeed(poseAt(new Port('s', filter), stamp)));
  const speedUp = after - before;
  const measure = (port) => {
    const [a, b] = [poseAt(port, FROM), poseAt(port, TO)];
    return nonholonomicModel(a, b, port.filter.trajectory.sweep(a.imu, b.imu, port.mount.R), {
      slip: port.config.slip,
      gyroNoise: 0,
      speedUp,
    });
  };
  assertClose(
    t,
    measure(new Port('s', filter)).rows.map(({ residual }) => residual),
    [0, 0],
    3e-4,
    'no slide leaves no residual',
  );
  assertBlindToWorld(t, filter, assertJacobian(t, filter, measure, 0.01));
});

t.test('the planar constraint', async (t) => {
  const { filter } = fly(WHEELS.twist);
  const measure = (port) => planarModel(poseAt(port, FROM), poseAt(port, TO), port.config.planarSigma);
  assertBlindToWorld(t, filter, assertJacobian(t, filter, measure, 1e-5));
});

t.test('the hold at rest', async (t) => {
  const { filter } = fly(MOCAP, { rest: 10, duration: 3 });
  const berth = addBerth(filter.state, filter.state.clones[0]);
  berth.p = add(berth.p, [0.02, -0.01, 0.005]);
  berth.R = poseAt(new Port('s', filter), TO).R;
  const measure = (port) => stillModel(port.filter.trajectory.state.anchors.at(-1), poseAt(port, TO));
  assertBlindToWorld(t, filter, assertJacobian(t, filter, measure, 1e-5));
});

t.test("each wheel's noise goes to its own side", async (t) => {
  const noise = readingNoise({ input: 'wheelRates', noise: [1, 3] }, [0.2, 0.4, 2]);
  assertClose(t, [noise.forward, noise.turn, noise.shared], [0.37, 0.37, 0.35], 1e-12);
  t.strictSame(readingNoise({ input: 'twist', noise: [1, 3] }, [2, 1]), { forward: 4, turn: 9, shared: 0 });
});

for (const camera of [LEFT, FISHEYE]) {
  t.test(`a ${camera.model ?? 'radtan'} track's rows hold the information of its stacked Jacobian`, async (t) => {
    const { filter, own } = fly(camera, { trajectory: 'drone', pace: 1, estimator: { interpolationError: false } });
    const tracks = new Map();
    for (const { t: stamp, ids, uv } of own.filter((packet) => packet.t > 1.5 && packet.t < 2.5))
      observe(tracks, { sensor: 's', t: stamp }, stamp, ids, uv);
    const track = [...tracks.values()].find(({ frames }) => frames.length === 20);
    const viewsOf = (each) => new Views([new Port('s', each)]);
    const views = viewsOf(filter);
    const fit = triangulate(views.of(track));
    t.ok(fit.cost < 1e-3, 'exact pixels leave no residual');

    const point = add(pointOf(fit.ray), [0.01, -0.02, 0.01]);
    const { dimension } = filter.state.covariance;
    const predict = (error) => {
      const moved = new Filter(filter.session, structuredClone(filter.memory));
      correct(moved.state, error.subarray(0, dimension));
      const pixelOf = ({ lens, R, p }) => project(lens, applyTransposed(R, sub(add(point, vec3(error, dimension)), p)));
      return viewsOf(moved)
        .of(track)
        .views.flatMap(pixelOf)
        .map((pixel) => pixel / camera.noise);
    };
    const residual = predict(new Float64Array(dimension + 3)).map(
      (predicted, k) => track.pixels[k] / camera.noise - predicted,
    );
    const stacked = new Matrix(numericJacobian(predict, dimension + 3)).addColumn(residual);

    const { equations } = views;
    const ray = rayTo(fit.ray.origin, point);
    const rows = linearizeTrack(fit, ray, equations.width);
    addToViews(fit.views);
    equations.eliminate(rows.rows);
    for (const { chain, sums } of views.all) equations.add(chain, sums);
    const system = stackRows(equations.columns, [
      { rows: equations.rows() },
      landmarkRows({ block: { offset: dimension, size: 3 } }, ray, rows),
    ]);
    const compressed = Matrix.zeros(system.residual.length, dimension + 3).addColumn([...system.residual]);
    system.H.forEach((value, k) =>
      compressed.set(Math.floor(k / system.columns.length), system.columns[k % system.columns.length], value),
    );

    const information = (A) => A.transpose().mmul(A);
    const [wanted, found] = [information(stacked), information(compressed)];
    const scales = Matrix.diag(wanted.diag().map((value) => (value > 1e-6 ? value ** -0.5 : 0)));
    const normalised = (A) => scales.mmul(A).mmul(scales).to2DArray().slice(0, -1);
    assertClose(t, normalised(found), normalised(wanted), 1e-4);
  });
}

t.test("a scan's pose against the map's anchor", async (t) => {
  const { filter } = fly(TILTED, { trajectory: 'drone' });
  const { pivot } = startAnchor(new Port('s', filter), poseAt(new Port('s', filter), FROM));
  const inMap = (port) => {
    const anchor = { pose: port.filter.state.anchors[0], pivot };
    return { anchor, ...compose(invert(mapPose(anchor)), poseAt(port, TO)) };
  };
  const measured = inMap(new Port('s', filter));
  const measure = (port) => {
    const { anchor, R, p } = inMap(port);
    const values = [...log(mulTransposed(measured.R, R)), ...sub(measured.p, p)];
    return scanModel(
      anchor,
      poseAt(port, TO),
      Matrix.eye(6)
        .to2DArray()
        .map((row, k) => ({ row, value: values[k], variance: 1 })),
    );
  };
  assertBlindToWorld(t, filter, assertJacobian(t, filter, measure, 1e-5));
});

t.test("a point's distance to a plane", async (t) => {
  const [normal, point, gradient] = [[0.6, 0, -0.8], [3, -4, 1.5], new Float64Array(6)];
  gradientInto(gradient, normal, 0, ...point);
  assertClose(
    t,
    gradient,
    numericJacobian((error) => [dot(normal, add(apply(exp(vec3(error)), point), vec3(error, 3)))], 6),
    1e-8,
  );
});
