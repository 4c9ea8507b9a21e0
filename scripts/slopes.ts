// Generates src/estimator/trajectory/slope-table.ts: interpolates exact clones of simulated motion, and fits
// error = slope × acceleration for each method, order and clone rate.
import { writeFileSync } from 'node:fs';
import { format, resolveConfig } from 'prettier';
import { type ImuReading, imuStep } from '#src/estimator/state/propagate.js';
import type { PoseVariable } from '#src/estimator/state/state.js';
import {
  type MotionIntensity,
  createIntensityMeter,
  measureIntensity,
} from '#src/estimator/trajectory/motion-intensity.js';
import { errorShape } from '#src/estimator/trajectory/error-model.js';
import { extendPath, startPath } from '#src/estimator/trajectory/inertial-path.js';
import { type Guide, interpolate } from '#src/estimator/trajectory/interpolate.js';
import { chooseNodes } from '#src/estimator/trajectory/stencil.js';
import { addMat, apply, fromColumns, IDENTITY, type Mat3, mulTransposed } from '#src/math/mat3.js';
import { Random } from '#src/math/random.js';
import { log } from '#src/math/so3.js';
import { distance, norm, ZERO } from '#src/math/vec3.js';
import type { ImuPacket } from '#src/protocol/sensors/imu.js';
import { simulate, type TrajectoryName } from '#src/simulator/index.js';

const TARGET = 'src/estimator/trajectory/slope-table.ts';
const RATES = [2, 4, 6, 10, 15, 20, 30];
const ORDERS = [1, 2, 3, 4, 5, 6, 7, 8, 9];
/** Hz; every clone rate divides it. */
const IMU_RATE = 300;
/** Of the IMU's scale and axes, which the filter does not estimate. */
const IMU_ERROR = 0.01;
const QUERIES = 400;
const MOTIONS: [TrajectoryName, number][] = [
  ['drone', 1],
  ['drone', 3],
  ['rover', 1],
  ['rover', 3],
  ['warehouse', 2],
  ['car', 2],
];

interface Flight {
  poses: PoseVariable[];
  intensities: MotionIntensity[];
  guide: Guide;
}

function fly([trajectory, pace]: [TrajectoryName, number], random: Random): Flight {
  const simulation = simulate({
    rig: { sensors: { imu: { type: 'imu' } } },
    trajectory,
    pace,
    duration: 30,
    noise: false,
    sensors: { imu: { rate: IMU_RATE } },
  });
  const distortion = (): Mat3 =>
    addMat(IDENTITY, fromColumns(random.gaussian3(), random.gaussian3(), random.gaussian3()), IMU_ERROR / Math.sqrt(3));
  const [gyroError, accelError] = [distortion(), distortion()];
  const readings = [...simulation.packets()].map(({ packet }): ImuReading => {
    const { t, gyro, accel } = packet as ImuPacket;
    return { t, gyro: apply(gyroError, gyro), accel: apply(accelError, accel) };
  });
  const path = startPath(0, readings[0].gyro);
  const meter = createIntensityMeter(readings[0].gyro);
  const intensities = readings.map((reading, k) => {
    if (k > 0) {
      extendPath(path, reading.t, imuStep(readings[k - 1], reading, { gyroBias: ZERO, accelBias: ZERO }));
      measureIntensity(meter, reading.gyro, simulation.truth(reading.t).acceleration, 1 / IMU_RATE);
    }
    return { angular: meter.angular, linear: meter.linear };
  });
  const poses = readings.map(({ t }) => ({ t, ...simulation.truth(t), block: { offset: 0, size: 6 } }));
  return { poses, intensities, guide: { path, gravity: [0, 0, -simulation.rig.gravity] } };
}

/** The slopes of rotation and position: root mean square error of an axis, over that of what the model scales. */
function fitSlopes(flights: Flight[], inertial: boolean, order: number, rate: number): [number, number] {
  const random = new Random(1);
  const step = IMU_RATE / rate;
  const spans = Math.max(rate, order);
  const sums = { rotation: 0, angular: 0, position: 0, linear: 0 };
  for (const { poses, intensities, guide } of flights) {
    for (let query = 0; query < QUERIES; query++) {
      // Anywhere in a window, so that the lopsided polynomials at its ends count too.
      const first = Math.floor(random.between(IMU_RATE, poses.length - spans * step - 1));
      const at = first + Math.floor(random.between(0, spans * step));
      const clones = Array.from({ length: spans + 1 }, (_, k) => poses[first + k * step]);
      const truth = poses[at];
      const nodes = chooseNodes(clones, truth.t, order + 1);
      const pose = interpolate(nodes, truth.t, inertial ? guide : undefined);
      const shape = errorShape(truth.t, nodes[0].t, nodes[1].t) ** 2;
      const intensity = intensities[Math.round(nodes[1].t * IMU_RATE)];
      sums.rotation += norm(log(mulTransposed(truth.R, pose.R))) ** 2 / 3;
      sums.position += distance(truth.p, pose.p) ** 2 / 3;
      sums.angular += shape * intensity.angular;
      sums.linear += shape * intensity.linear;
    }
  }
  return [Math.sqrt(sums.rotation / sums.angular), Math.sqrt(sums.position / sums.linear)];
}

const random = new Random(0);
const flights = MOTIONS.map((motion) => fly(motion, random));

function tables(inertial: boolean): string {
  const slopes = ORDERS.map((order) => RATES.map((rate) => fitSlopes(flights, inertial, order, rate)));
  const table = (which: number): string =>
    slopes.map((row) => `[${row.map((pair) => pair[which].toExponential(1)).join(', ')}]`).join(',\n');
  return `{\nrotation: [${table(0)}],\nposition: [${table(1)}] }`;
}

const source = `// Generated by \`npm run slopes\`. A row for each order from 1, a column for each clone rate.
// Seconds squared: radians for each rad/s², and metres for each m/s².
export const TABLE_RATES = [${RATES.join(', ')}];

export const SLOPES = {\ninertial: ${tables(true)},\npolynomial: ${tables(false)} };
`;
writeFileSync(TARGET, await format(source, { ...(await resolveConfig(TARGET)), filepath: TARGET }));
