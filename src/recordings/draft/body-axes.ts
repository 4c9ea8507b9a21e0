// How the IMU sits in the robot, where nothing but its data tells.
import { group, mean as average, sum } from 'd3-array';
import { apply, IDENTITY, type Mat3, mul, transpose } from '../../math/mat3.js';
import { levelRotation, yawRotation } from '../../math/so3.js';
import { mean, normalize, type Vec3, vec3 } from '../../math/vec3.js';
import type { PlanarSample } from './motion.js';
import type { ImuSample } from './survey.js';

export interface BodyAxes {
  /** The body has x forward, y left and z up. */
  R_imu_body: Mat3;
  /** What that rests on, as a sentence. */
  basis: string;
}

/** The cosine of 15°: a smaller tilt is taken for the ground's. */
const UPRIGHT = 0.966;
/** In standard errors of a correlation. Slopes and bumps keep the correlation itself low. */
const LEAST_EVIDENCE = 2;
const FEWEST_SECONDS = 10;

function upOf(samples: ImuSample[]): Vec3 | undefined {
  const up = normalize(mean(samples.map(({ accel }) => accel)));
  if (!up.every(Number.isFinite)) return undefined;
  const axis = up.findIndex((part) => Math.abs(part) > UPRIGHT);
  return axis < 0 ? up : vec3(up.map((part, i) => (i === axis ? Math.sign(part) : 0)));
}

/** The quarter turn about up that best lays the wheels' accelerations, second by second, over the IMU's. */
function headingOf(R_level_imu: Mat3, samples: ImuSample[], twists: PlanarSample[]): number | undefined {
  const felt = group(samples, ({ t }) => Math.floor(t));
  const rows = [...group(twists, ({ t }) => Math.floor(t))].flatMap(([second, driven]) => {
    const [first, last, within] = [driven[0], driven[driven.length - 1], felt.get(second)];
    if (!within || last.t - first.t < 0.5) return [];
    const [x, y] = apply(R_level_imu, mean(within.map(({ accel }) => accel)));
    const seconds = last.t - first.t;
    const ahead = (last.v - first.v) / seconds - (average(driven, ({ sideways = 0, w }) => sideways * w) ?? 0);
    const left = ((last.sideways ?? 0) - (first.sideways ?? 0)) / seconds + (average(driven, ({ v, w }) => v * w) ?? 0);
    return [[x, y, ahead, left]];
  });
  if (rows.length < FEWEST_SECONDS) return undefined;
  // Without their means, which hold the bias and the tilt.
  const means = rows[0].map((_, j) => average(rows, (row) => row[j]) ?? 0);
  const product = (i: number, j: number): number => sum(rows, (row) => (row[i] - means[i]) * (row[j] - means[j]));
  const [cos, sin] = [product(0, 2) + product(1, 3), product(1, 2) - product(0, 3)];
  const size = Math.sqrt((product(0, 0) + product(1, 1)) * (product(2, 2) + product(3, 3)));
  const correlation = Math.max(Math.abs(cos), Math.abs(sin)) / size;
  if (!(size > 0 && correlation * Math.sqrt(rows.length) > LEAST_EVIDENCE)) return undefined;
  return (Math.round(Math.atan2(sin, cos) / (Math.PI / 2)) * Math.PI) / 2;
}

/** Such as "-x", or the vector itself. */
function axisName(v: Vec3): string {
  const axis = v.findIndex((part) => Math.abs(part) > 0.999);
  return axis < 0 ? `[${v.map((part) => part.toFixed(2)).join(', ')}]` : `${v[axis] < 0 ? '-' : ''}${'xyz'[axis]}`;
}

export function findBodyAxes(samples: ImuSample[], twists: PlanarSample[]): BodyAxes {
  const up = samples.length > 0 ? upOf(samples) : undefined;
  if (!up) return { R_imu_body: IDENTITY, basis: "The IMU's z is taken to point up, and its x forward." };
  const R_level_imu = levelRotation(up);
  const heading = headingOf(R_level_imu, samples, twists);
  const R_imu_body = mul(transpose(R_level_imu), yawRotation(heading ?? 0));
  const forward = axisName(apply(R_imu_body, [1, 0, 0]));
  const ahead =
    heading === undefined ? `its ${forward} is taken to point forward` : `by the wheels its ${forward} forward`;
  return { R_imu_body, basis: `By gravity the IMU's ${axisName(up)} points up, and ${ahead}.` };
}
