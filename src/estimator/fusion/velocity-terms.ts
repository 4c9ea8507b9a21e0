// Rows that depend on the sensor's velocity, v = v_imu + ω × lever. The velocity is the rate of change of the sensor's
// interpolated position, so its Jacobian by the clones is the rate of change of that position's Jacobian.
import { apply, applyTransposed } from '../../math/mat3.js';
import { last } from '../../math/time.js';
import { add, cross, dot, scale, sub, type Vec3, ZERO } from '../../math/vec3.js';
import type { Jacobian } from '../state/jacobian.js';
import { partOf } from '../state/state.js';
import { beyondNoise, REACH } from '../trajectory/denoised.js';
import type { InterpolatedPose } from '../trajectory/interpolate.js';
import type { Trajectory } from '../trajectory/trajectory.js';
import type { Calibration } from './calibration.js';
import { addClones } from './clone-terms.js';
import type { Measurement, SensorPose } from './measurement.js';

/** Seconds on either side of the stamp over which that rate of change is taken. */
const HALF_STEP = 1e-7;

const leverOf = ({ p, imu }: SensorPose): Vec3 => sub(p, imu.p);

/** The sensor's lever arm in the world at a nearby pose of the IMU. */
const leverAt = ({ R }: InterpolatedPose, pose: SensorPose): Vec3 =>
  apply(R, applyTransposed(pose.imu.R, leverOf(pose)));

function addByClones(jacobian: Jacobian, gradients: Vec3[], pose: SensorPose, trajectory: Trajectory): void {
  const around = trajectory.posesAround(pose.imu, HALF_STEP);
  if (!around) {
    gradients.forEach((gradient, row) => jacobian.add(row, partOf(trajectory.state.imu, 'velocity'), gradient));
    return;
  }
  const seconds = around[1].t - around[0].t;
  around.forEach((imu, side) => {
    const byPosition = gradients.map((gradient) => scale(gradient, (side === 0 ? -1 : 1) / seconds));
    addClones(
      jacobian,
      byPosition.map((position) => ({ rotation: cross(leverAt(imu, pose), position), position })),
      imu,
    );
  });
}

/** The sensor's mean acceleration around the stamp. A single sample's would be mostly noise, and pull the time offset. */
function accelerationOf(pose: SensorPose, trajectory: Trajectory): Vec3 {
  const around = trajectory.posesAround(pose.imu, REACH);
  if (!around) return ZERO;
  const [before, after] = around.map((imu) =>
    add(imu.velocity, cross(trajectory.denoisedRateOf(imu), leverAt(imu, pose))),
  );
  const seconds = around[1].t - around[0].t;
  const acceleration = scale(sub(after, before), 1 / seconds);
  return beyondNoise(acceleration, trajectory.noise.accelNoise ** 2 / seconds);
}

/** Adds what the rows' `byVelocity` contributes to the Jacobian. */
export function addVelocityTerms(
  jacobian: Jacobian,
  { poses, rows }: Measurement,
  trajectory: Trajectory,
  { translation, timeOffset }: Partial<Calibration> = {},
): void {
  const [pose, gradients] = [last(poses), rows.map(({ byVelocity = ZERO }) => byVelocity)];
  addByClones(jacobian, gradients, pose, trajectory);
  if (translation?.block) {
    const { block } = translation;
    const rate = trajectory.denoisedRateOf(pose.imu);
    gradients.forEach((gradient, row) => jacobian.add(row, block, applyTransposed(pose.imu.R, cross(gradient, rate))));
  }
  if (timeOffset?.block) {
    const { block } = timeOffset;
    const acceleration = accelerationOf(pose, trajectory);
    gradients.forEach((gradient, row) => jacobian.add(row, block, [dot(gradient, acceleration)]));
  }
}

/** Adds to the rows' noise the error of the interpolated velocity, and the gyro's sample noise on the lever arm. */
export function addVelocityNoise(noise: number[], { poses, rows }: Measurement, trajectory: Trajectory): void {
  const pose = last(poses);
  const variance = trajectory.velocityVarianceOf(pose.imu);
  const gradients = rows.map(({ byVelocity = ZERO }) => ({ byVelocity, byRate: cross(leverOf(pose), byVelocity) }));
  gradients.forEach((a, i) =>
    gradients.forEach((b, j) => {
      noise[i * rows.length + j] +=
        variance * dot(a.byVelocity, b.byVelocity) + trajectory.sampleVariance * dot(a.byRate, b.byRate);
    }),
  );
}
