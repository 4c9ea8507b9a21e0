// The IMU's motion over a short time follows from nine unknowns: the velocity and gravity in the first IMU frame, and
// the gyro's bias. A sensor that measures motion can fit them, which gives a start in motion.
import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import { apply, mulTransposed } from '../../math/mat3.js';
import { compose, type Transform } from '../../math/se3.js';
import { levelRotation, log } from '../../math/so3.js';
import { symmetric } from '../../math/symmetric.js';
import { last } from '../../math/time.js';
import { addScaled, norm, normalize, scale, sub, type Vec3, vec3, ZERO } from '../../math/vec3.js';
import type { RigContext } from '../context/rig-context.js';
import type { PoseGradient } from '../fusion/measurement.js';
import type { ImuReading } from '../state/propagate.js';
import { AXES } from '../state/world.js';
import { type InertialPath, pathAt } from '../trajectory/inertial-path.js';
import { initialSigma, integrateReadings, type Start } from './start.js';

export const UNKNOWNS = 9;

/** A sensor's pose in the first IMU frame, and its δθ and δp for a unit of each unknown. */
export interface FittedPose extends Transform {
  byUnknown: PoseGradient[];
}

/** Prior sigmas: of the velocity in m/s, of gravity's direction and length in m/s², and of the gyro's bias in rad/s. */
const PRIOR = { velocity: 30, acceleration: 2, gravityLength: 0.2, gyroBias: 0.1 };
/** For a start, the velocity must be known to this many m/s or this share of the speed. */
const KNOWN_VELOCITY = { least: 0.15, share: 0.1 };
/** The margins on a start's sigmas shrink for a fit over more seconds than this. */
const MARGIN_SECONDS = 1.2;
const BIAS_STEP = 1e-4;

export class MotionFit {
  readonly #context: RigContext;
  readonly #readings: ImuReading[];
  readonly #prior: number[];
  #values: number[];
  /** The IMU's integrated path with the present gyro bias, and with each axis of the bias one step larger. */
  #paths: InertialPath[] = [];
  #covariance = Matrix.eye(UNKNOWNS).mul(PRIOR.velocity ** 2);

  constructor(context: RigContext, readings: ImuReading[]) {
    this.#context = context;
    this.#readings = readings;
    const up = normalize(pathAt(integrateReadings(readings, ZERO), Infinity).v);
    this.#values = this.#prior = [...ZERO, ...scale(up, -context.rig.gravity), ...ZERO];
    this.#integrate();
  }

  /** The first and the last time that have a pose. */
  get span(): [number, number] {
    return [this.#readings[0].t, last(this.#readings).t];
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

  /** The direction of up, in the first IMU frame. */
  get up(): Vec3 {
    return normalize(scale(vec3(this.#values, 3), -1));
  }

  /** Sets the velocity that the next Gauss-Newton step starts from. */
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
    const length = [...ZERO, ...normalize(gravity), ...ZERO, this.#context.rig.gravity - norm(gravity)].map(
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

  /** @param scaleSigma the relative error of all lengths that the sensor measured */
  toStart(how: string, scaleSigma = 0): Start {
    const R = levelRotation(this.up);
    // A longer fit is surer, and a slow sensor could not find its next match from the usual margins.
    const margin = Math.min(1, MARGIN_SECONDS / (last(this.#readings).t - this.#readings[0].t));
    const tilt =
      0.03 * margin + (2 * Math.sqrt(Math.max(...this.#covariance.diag().slice(3, 6)))) / this.#context.rig.gravity;
    const sigma = initialSigma(this.#context, {
      tilt,
      velocity: (0.1 + 0.05 * this.speed) * margin + scaleSigma * this.speed + 3 * this.velocitySigma,
    });
    const estimate = { R, p: ZERO, v: apply(R, vec3(this.#values)), gyroBias: this.#gyroBias, accelBias: ZERO, sigma };
    return { t: this.#readings[0].t, estimates: [estimate], how, frame: 'local', isAligned: false };
  }

  /**
   * The fitted bias, shrunk towards 0 unless it is significant: the fit's own prior is far wider than a usual gyro's.
   */
  get #gyroBias(): Vec3 {
    const variances = this.#covariance.diag().slice(6);
    const usual = this.#context.imu.gyroBiasSigma ** 2;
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
