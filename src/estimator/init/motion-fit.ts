// The IMU's motion over a short time follows from nine numbers: its velocity and gravity in the first IMU frame, and the
// gyro's bias. A sensor that sees motion can fit them, which gives a start without rest.
import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import { apply, mulTransposed } from '../../math/mat3.js';
import type { Transform } from '../../math/se3.js';
import { compose } from '../../math/se3.js';
import { levelRotation, log } from '../../math/so3.js';
import { symmetric } from '../../math/symmetric.js';
import { addScaled, norm, normalize, scale, sub, type Vec3, vec3, ZERO } from '../../math/vec3.js';
import type { PoseGradient } from '../fusion/measurement.js';
import type { Session } from '../session.js';
import type { ImuReading } from '../state/propagate.js';
import { AXES } from '../state/world.js';
import { last } from '../time.js';
import { type InertialPath, pathAt } from '../trajectory/inertial-path.js';
import { integrateReadings, seedSigma, type Start } from './seed.js';

export const UNKNOWNS = 9;

/** A sensor's pose in the first IMU frame, and its δθ and δp for a unit of each unknown. */
export interface FittedPose extends Transform {
  byUnknown: PoseGradient[];
}

/** Before the sensor has spoken: m/s, m/s² across and along gravity, and rad/s. */
const PRIOR = { velocity: 30, acceleration: 2, gravityLength: 0.2, gyroBias: 0.1 };
/** For a start, the velocity must be known to this many m/s or this share of the speed. */
const KNOWN_VELOCITY = { least: 0.15, share: 0.1 };
const BIAS_STEP = 1e-4;

export class MotionFit {
  readonly #session: Session;
  readonly #readings: ImuReading[];
  readonly #prior: number[];
  #values: number[];
  /** With the bias as it is, and with each axis of it a step larger. */
  #paths: InertialPath[] = [];
  #covariance = Matrix.eye(UNKNOWNS).mul(PRIOR.velocity ** 2);

  constructor(session: Session, readings: ImuReading[]) {
    this.#session = session;
    this.#readings = readings;
    const up = normalize(last(integrateReadings(readings, ZERO)).v);
    this.#values = this.#prior = [...ZERO, ...scale(up, -session.rig.gravity), ...ZERO];
    this.#integrate();
  }

  get velocitySigma(): number {
    return Math.sqrt(Math.max(...this.#covariance.diag().slice(0, 3)));
  }

  get isKnown(): boolean {
    return this.velocitySigma < Math.max(KNOWN_VELOCITY.least, KNOWN_VELOCITY.share * this.speed);
  }

  get isMoving(): boolean {
    return this.speed > 0.05 + 3 * this.velocitySigma;
  }

  get speed(): number {
    return norm(vec3(this.#values));
  }

  /** In the first IMU frame. */
  get up(): Vec3 {
    return normalize(scale(vec3(this.#values, 3), -1));
  }

  /** Where the next step starts from. */
  guessVelocity(velocity: Vec3): void {
    this.#values = [...velocity, ...this.#values.slice(3)];
  }

  poseAt(t: number, T_imu_sensor: Transform): FittedPose {
    const seconds = t - this.#readings[0].t;
    const drift = addScaled(scale(vec3(this.#values), seconds), vec3(this.#values, 3), (seconds * seconds) / 2);
    const [pose, ...biased] = this.#paths.map((path) => {
      const { R, p } = pathAt(path, t);
      return compose({ R, p: addScaled(p, drift, 1) }, T_imu_sensor);
    });
    const byUnknown = [
      ...[seconds, (seconds * seconds) / 2].flatMap((factor) =>
        AXES.map((axis) => ({ rotation: ZERO, position: scale(axis, factor) })),
      ),
      ...biased.map(({ R, p }) => ({
        rotation: scale(log(mulTransposed(R, pose.R)), 1 / BIAS_STEP),
        position: scale(sub(p, pose.p), 1 / BIAS_STEP),
      })),
    ];
    return { ...pose, byUnknown };
  }

  /** One Gauss-Newton step from the sensor's normal equations [Λ η], 9 x 10. Returns its chi-square gain, or NaN. */
  step(normal: Matrix): number {
    const gravity = vec3(this.#values, 3);
    const sigmas = [PRIOR.velocity, PRIOR.acceleration, PRIOR.gyroBias].flatMap((sigma) => [sigma, sigma, sigma]);
    const priors = sigmas.map((sigma, i) =>
      [...sigmas.map((_, j) => Number(i === j)), this.#prior[i] - this.#values[i]].map((value) => value / sigma),
    );
    const length = [...ZERO, ...normalize(gravity), ...ZERO, this.#session.rig.gravity - norm(gravity)].map(
      (value) => value / PRIOR.gravityLength,
    );
    const rows = new Matrix([...priors, length]);
    const total = rows
      .transpose()
      .mmul(rows)
      .subMatrix(0, UNKNOWNS - 1, 0, UNKNOWNS)
      .add(normal);
    if (!Number.isFinite(total.sum())) return NaN;
    const factor = new CholeskyDecomposition(symmetric(total.subMatrix(0, UNKNOWNS - 1, 0, UNKNOWNS - 1)));
    if (!factor.isPositiveDefinite()) return NaN;
    const gradient = total.getColumnVector(UNKNOWNS);
    const step = factor.solve(gradient);
    this.#covariance = factor.solve(Matrix.eye(UNKNOWNS));
    this.#values = this.#values.map((value, i) => value + step.get(i, 0));
    this.#integrate();
    return step.dot(gradient);
  }

  toStart(how: string): Start {
    const R = levelRotation(this.up);
    const tilt = 0.03 + (2 * Math.sqrt(Math.max(...this.#covariance.diag().slice(3, 6)))) / this.#session.rig.gravity;
    const sigma = seedSigma(this.#session, { tilt, velocity: 0.1 + 0.05 * this.speed + 3 * this.velocitySigma });
    const seed = { R, p: ZERO, v: apply(R, vec3(this.#values)), gyroBias: this.#gyroBias, accelBias: ZERO, sigma };
    return { t: this.#readings[0].t, seeds: [seed], how, frame: 'local', anchored: false };
  }

  /** A bias that the fit does not show clearly is more likely near 0 than where the wide prior let it go. */
  get #gyroBias(): Vec3 {
    const variances = this.#covariance.diag().slice(6);
    const usual = this.#session.imu.gyroBiasSigma ** 2;
    return vec3(
      this.#values
        .slice(6)
        .map((value, i) =>
          value * value > 9 * (usual + variances[i]) ? value : (value * usual) / (usual + variances[i]),
        ),
    );
  }

  #integrate(): void {
    const bias = vec3(this.#values, 6);
    this.#paths = [ZERO, ...AXES].map((axis) => integrateReadings(this.#readings, addScaled(bias, axis, BIAS_STEP)));
  }
}
