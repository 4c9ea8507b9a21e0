import { Estimator } from '#src/estimator/index.js';
import { evaluate } from '#src/evaluation/index.js';
import { applyTransposed, mul, transposedMul } from '#src/math/mat3.js';
import { compose, fromRows, toRows } from '#src/math/se3.js';
import { exp, fromQuaternion, log } from '#src/math/so3.js';
import { distance, sub, UNIT_Z } from '#src/math/vec3.js';
import { isMilestone } from '#src/protocol/messages.js';
import { simulate } from '#src/simulator/index.js';

export const mount = (turn, p) => toRows({ R: exp(turn), p });

// No mount is the identity, no time offset is 0, and no two noises are equal, so that no mix-up can hide.
export const IMU = { type: 'imu', gyroNoise: 1.2e-3, gyroWalk: 1e-4, accelNoise: 0.015, accelWalk: 2e-3 };
const ON_AXLE = { T_imu_sensor: mount([0.05, -0.1, 0.4], [-0.6, 0.2, -0.4]), timeOffset: 0.013 };
export const WHEELS = {
  wheelRates: {
    type: 'wheel',
    ...ON_AXLE,
    input: 'wheelRates',
    radii: [0.29, 0.31],
    baseline: 1.1,
    noise: [0.08, 0.13],
  },
  wheelSpeeds: {
    type: 'wheel',
    ...ON_AXLE,
    input: 'wheelSpeeds',
    scale: [0.98, 1.03],
    baseline: 1.1,
    noise: [0.03, 0.02],
  },
  twist: { type: 'wheel', ...ON_AXLE, input: 'twist', scale: [1.02, 0.9], noise: [0.02, 0.05] },
  speed: { type: 'wheel', ...ON_AXLE, input: 'speed', scale: [1.04], noise: 0.03 },
};
export const WHEEL = WHEELS.wheelRates;
export const CAR = { type: 'nonholonomic', T_imu_sensor: ON_AXLE.T_imu_sensor };
export const GNSS = {
  type: 'gnss',
  T_imu_sensor: mount([0, 0, 0], [0.4, -0.3, 1.1]),
  timeOffset: -0.021,
  noise: [0.3, 0.4, 0.7],
};
export const MOCAP = {
  type: 'pose',
  T_imu_sensor: mount([0.5, -0.3, 1], [0.1, 0.2, -0.15]),
  timeOffset: 0.007,
  noise: { position: 0.01, orientation: 0.005 },
};

/** The errors that do not depend on the frame: of the direction of up and of the velocity, both in the body. */
export function bodyErrors(pose, truth) {
  const R = fromQuaternion(pose.orientation);
  return {
    tilt: distance(applyTransposed(R, UNIT_Z), applyTransposed(truth.R, UNIT_Z)),
    velocity: distance(applyTransposed(R, pose.velocity), applyTransposed(truth.R, truth.velocity)),
  };
}

/** A given state whose place and heading are as good as exact, so that a figure shows the filter's own drift. */
export const TIGHT = { position: 1e-3, orientation: 1e-3 };

/** Asserts that every sensor's packets are accounted for. */
export function assertCountsAddUp(t, { sensors }) {
  const unaccounted = Object.values(sensors).map(({ received, fused, waiting, dropped }) =>
    Object.values(dropped).reduce((rest, packets) => rest - packets, received - fused - waiting),
  );
  t.ok(
    unaccounted.every((packets) => packets === 0),
    'received = fused + waiting + dropped',
    { sensors },
  );
}

/** All of a simulation's packets, or one sensor's. */
export const packetsOf = (simulation, sensor) =>
  [...simulation.packets()].map(({ packet }) => packet).filter((packet) => !sensor || packet.sensor === sensor);

/** The simulation of `drive`, and the rig that its estimator is given. */
export function stage({ sensors, believed = {}, behaviour, rig: extra, start = 'given', sigma, ...options }) {
  const rig = { ...extra, sensors: { imu: IMU, ...sensors } };
  const simulation = simulate({ trajectory: 'car', duration: 30, seed: 1, ...options, rig, sensors: behaviour });
  const patched = Object.entries(rig.sensors).map(([name, config]) => [name, { ...config, ...believed[name] }]);
  const initialState =
    start === 'cold' ? undefined : simulation.initialState(start === 'given' ? undefined : start, sigma);
  return { simulation, rig: { ...rig, sensors: Object.fromEntries(patched), initialState } };
}

/**
 * Simulates a robot with `sensors` and an IMU, and runs an estimator on its packets.
 * `believed` patches the sensors in the rig that the estimator is given; `behaviour` is the simulator's `sensors`.
 * `start` is 'given' (in the default frame), 'local', 'enu' or 'cold', and `sigma` the given state's.
 * `alter` maps each packet to the packets to push.
 * The result's `events` are starts, alignments and resets, its `notices` all others, and `diagnosed` what was raised.
 * `actions` are [time, function of the estimator].
 */
export function drive({ alter = (packet) => [packet], actions = [], everyPose = false, ...scenario }) {
  const { simulation, rig } = stage(scenario);
  const [poses, events, notices, pending] = [[], [], [], [...actions]];
  let samples = 0;
  const estimator = new Estimator(rig, {
    onPose: () => (everyPose || samples++ % 10 === 0) && poses.push(estimator.pose()),
    onEvent: (event) => (isMilestone(event) ? events : notices).push(event),
  });
  for (const { arrival, packet } of simulation.packets()) {
    while (pending.length > 0 && pending[0][0] <= arrival) pending.shift()[1](estimator, simulation);
    for (const each of alter(packet)) estimator.push(each);
  }
  const score = ({ from = -Infinity, to = Infinity, frame, align } = {}) =>
    evaluate(
      poses.filter((pose) => pose.t >= from && pose.t <= to && (!frame || pose.frame === frame)),
      simulation.truth,
      { align },
    );
  return {
    simulation,
    estimator,
    poses,
    events,
    notices,
    diagnosed: notices
      .filter(({ code, revised }) => code === 'diagnosed' && !revised)
      .map(({ diagnosis }) => diagnosis),
    score,
    health: estimator.health(),
    codes: events.map(({ code }) => code),
  };
}

/** The mean of each figure that `run` returns, over seeds from 1. */
export function overSeeds(count, run) {
  const results = Array.from({ length: count }, (_, k) => run(k + 1));
  return Object.fromEntries(
    Object.keys(results[0]).map((key) => [key, results.reduce((sum, result) => sum + result[key], 0) / count]),
  );
}

/** A camera that looks along the IMU's x axis, give or take, `left` metres to the side. */
const camera = (left, turn, lens) => ({
  type: 'camera',
  T_imu_sensor: toRows({ R: mul(exp(turn), [0, 0, 1, -1, 0, 0, 0, -1, 0]), p: [0.12, left, 0.05] }),
  timeOffset: 0.009,
  features: 80,
  ...lens,
});
const PINHOLE = {
  resolution: [752, 480],
  intrinsics: [458, 455, 367, 248],
  distortion: [-0.28, 0.07, 2e-4, -1e-4],
  noise: 0.8,
};
export const LEFT = camera(0.06, [0.02, -0.03, 0.01], PINHOLE);
export const RIGHT = camera(-0.06, [-0.01, 0.02, -0.02], { ...PINHOLE, intrinsics: [461, 457, 380, 255], noise: 1.1 });
export const FISHEYE = camera(0, [0.05, 0.1, 0.3], {
  model: 'fisheye',
  resolution: [512, 512],
  intrinsics: [191, 190, 255, 257],
  distortion: [0.003, 0.001, -0.002, 0.0002],
  noise: 0.6,
});

export const ROOF = {
  type: 'lidar',
  T_imu_sensor: mount([0.1, -0.15, 0.7], [0.2, -0.1, 0.5]),
  timeOffset: -0.011,
  noise: 0.015,
};
export const TILTED = {
  type: 'lidar',
  T_imu_sensor: mount([0.9, 0.2, -0.4], [-0.3, 0.1, 0.3]),
  timeOffset: 0.006,
  noise: 0.025,
};

export const STEREO = { left: LEFT, right: RIGHT };
/** The same behaviour for both cameras. */
export const both = (options) => ({ left: options, right: options });
export const fly = (scenario) =>
  drive({ sensors: STEREO, trajectory: 'drone', duration: 10, sigma: TIGHT, ...scenario });

/** A patch for `believed`: the sensor's mount and time offset as a tape measure gives them, to be calibrated. */
export const roughMount = (sensor) => ({
  calibrate: ['extrinsics', 'intrinsics', 'timeOffset'],
  T_imu_sensor: toRows(
    compose(fromRows(sensor.T_imu_sensor), { R: exp([0.01, -0.015, 0.01]), p: [0.03, -0.02, 0.02] }),
  ),
  timeOffset: sensor.timeOffset + 0.01,
});

/** Asserts that all that was estimated of the sensor has converged to within 4 sigmas of `truth`, its true config. */
export function assertCalibrated(t, estimator, name, truth, { groups, unseen } = {}) {
  const report = estimator.calibration().sensors[name];
  const [estimated, actual] = [fromRows(report.T_imu_sensor), fromRows(truth.T_imu_sensor)];
  const errors = {
    rotation: log(transposedMul(estimated.R, actual.R)),
    translation: sub(actual.p, estimated.p),
    timeOffset: [truth.timeOffset - report.timeOffset.values[0]],
    ...(truth.intrinsics && {
      intrinsics: [...truth.intrinsics, ...truth.distortion].map((value, k) => value - report.intrinsics.values[k]),
    }),
  };
  errors.intrinsics ??=
    groups && (truth.scale ?? truth.hardIron)?.map((value, k) => value - report.intrinsics.values[k]);
  if (groups)
    t.strictSame(
      Object.keys(errors).filter((group) => report[group].estimated),
      groups,
      'what is estimated',
    );
  for (const group of groups ?? Object.keys(errors).filter((key) => errors[key])) {
    const [values, { names, sigmas, priors }] = [errors[group], report[group]];
    const converged = unseen?.startsWith(group)
      ? names.every((each, k) => unseen === `${group}.${each}` || sigmas[k] < priors[k] / 5)
      : report[group].converged;
    t.ok(converged && values.every((error, k) => Math.abs(error) < 4 * sigmas[k]), group, { errors: values, sigmas });
  }
}
