// Begins to estimate scales that the rig does not list, once the filter's corrections keep following the motion. The
// evidence need not say whose scale is wrong: all that could explain it join the state, and the data then decide.
import { apply, row } from '../../math/mat3.js';
import { dot, lerp, norm, scale, sub, type Vec3, vec3, ZERO } from '../../math/vec3.js';
import { OUTLYING_SIGMAS } from '../../protocol/calibration.js';
import { type CorrectionTrend, fadeTrend, trendSigmas } from '../state/correction-trend.js';
import { addVariances, type Block, part, shear, variances } from '../state/covariance.js';
import { SCALE_LAYOUT } from '../state/imu-scale.js';
import { partOf, type State, syncCovariance } from '../state/state.js';
import { AXES, inflateState } from '../state/world.js';
import { isCalibration, isEstimated, openGroup } from './calibration.js';
import type { FilterParts } from './filter-parts.js';
import { imuCalibrationIn, imuCalibrationOf, setImuScale } from './imu-calibration.js';

/** The sums of corrections fade over this many seconds. */
const MEMORY = 10;
/** A trend of this many sigmas is no chance. */
const CLEAR_SIGMAS = 5;
/** A correction answers the motion of about this many seconds before it. */
const LAG = 3;
/** Less motion than this, in SI units, may be the IMU's own noise, which the corrections undo. */
const LEAST = { rate: 0.05, speed: 0.2, acceleration: 0.5 };

const createTrends = ({ imu }: State): CorrectionTrend[] =>
  (['rotation', 'position', 'velocity', 'gyroBias'] as const).map((name) => ({
    block: partOf(imu, name),
    axis: ZERO,
    isCounting: false,
    sum: 0,
    variance: 0,
  }));

/** Turns a trend's axis after the motion, over a step of `dt` seconds. */
function follow(trend: CorrectionTrend, motion: Vec3, least: number, dt: number): void {
  trend.axis = lerp(trend.axis, motion, dt / (LAG + dt));
  trend.isCounting = norm(trend.axis) > least;
  fadeTrend(trend, MEMORY / (MEMORY + dt));
}

const isClear = (trend: CorrectionTrend): boolean => trendSigmas(trend) > CLEAR_SIGMAS;

/** Opens the intrinsics of the sensors that roll. The filter has relied on them, so what they measure widens. */
function openRollingScales({ context, records, trajectory: { state } }: FilterParts, speed: number): void {
  for (const [name, { enabled, priorSigma }] of context.aiding) {
    const { intrinsics } = records[name].calibration;
    if (!enabled || !context.traitsOf(name).isRollingFrame) continue;
    if (isEstimated(intrinsics) || intrinsics.values.length === 0) continue;
    openGroup(state, intrinsics, priorSigma.scale);
    const velocity = priorSigma.scale * speed;
    inflateState(state, { velocity, position: velocity * LAG });
    const [P, gyroBias] = [state.covariance, partOf(state.imu, 'gyroBias')];
    const dragged = variances(P, gyroBias).map((variance) => OUTLYING_SIGMAS ** 2 * variance);
    addVariances(P, gyroBias, dragged);
  }
}

const widen = (state: State, block: Block, sigma: number): void =>
  addVariances(
    syncCovariance(state),
    block,
    AXES.map(() => sigma ** 2),
  );

/** Opens the three factors of one half of the IMU, and returns their block; undefined if there is nothing to do. */
function openFactors(
  { context, trajectory: { state } }: FilterParts,
  half: keyof typeof SCALE_LAYOUT,
): Block | undefined {
  const first = SCALE_LAYOUT[half];
  if (state.imuScale && isCalibration(state.imuScale) && state.imuScale.prior[first] > 0) return undefined;
  // Wheels, tracks and scans drift with the motion too, so only measured positions can speak against the IMU.
  if (!context.aiding.some(([name, { enabled }]) => enabled && context.mainStateOf(name) === 'horizontalPosition'))
    return undefined;
  const sigma = context.imu.priorSigma.scale;
  const { intrinsics } = imuCalibrationIn(state, imuCalibrationOf(context.imu));
  const block = part(intrinsics.block ?? openGroup(state, intrinsics, 0), first, AXES.length);
  intrinsics.prior = intrinsics.prior.toSpliced(first, AXES.length, sigma, sigma, sigma);
  setImuScale(state, intrinsics);
  widen(state, block, sigma);
  return block;
}

/** The biases and the heading have been making up for the gyro's factors, so they widen. */
function openGyroScale(filter: FilterParts, yawRate: number): void {
  if (!openFactors(filter, 'gyro')) return;
  const { state } = filter.trajectory;
  const { priorSigma, gyroBiasSigma, accelBiasSigma } = filter.context.imu;
  widen(state, partOf(state.imu, 'gyroBias'), gyroBiasSigma);
  widen(state, partOf(state.imu, 'accelBias'), accelBiasSigma);
  inflateState(state, { yaw: priorSigma.scale * Math.abs(yawRate) * MEMORY });
}

/** The accelerometer's bias has already taken up all that its factors do to gravity, and so shares their error. */
function openAccelScale(filter: FilterParts): void {
  const block = openFactors(filter, 'accel');
  if (!block) return;
  const { imu, covariance } = filter.trajectory.state;
  scale(row(imu.R, 2), filter.context.rig.gravity).forEach((gravity, axis) => {
    const direction = new Float64Array(covariance.dimension);
    direction[partOf(imu, 'accelBias').offset + axis] = gravity;
    shear(covariance, direction, part(block, axis, 1));
  });
}

/** Whether the accelerometer's bias along `axis` is further from its first value than its prior and its walk explain. */
function isBiasOutlying({ context: { imu, rig }, trajectory: { state, now } }: FilterParts, axis: Vec3): boolean {
  const departure = dot(sub(state.imu.accelBias, vec3(rig.initialState?.accelBias ?? ZERO)), axis);
  return departure ** 2 > OUTLYING_SIGMAS ** 2 * (imu.accelBiasSigma ** 2 + imu.accelWalk ** 2 * now);
}

/** Weighs the evidence, and opens the scales that it asks for. Called after each clone. */
export function calibrateIfNeeded(filter: FilterParts): void {
  const { context, trajectory, status } = filter;
  const { state, lastCloneInterval: dt } = trajectory;
  // A yaw hypothesis or a motion model may be far off, and its corrections then have a trend whatever the scales.
  if (!context.settings.autoCalibrate || status.isYawHypothesis || status.screensImu)
    return void (state.trends = undefined);
  const { R, v } = state.imu;
  const [turn, travel, surge, bias] = (state.trends ??= createTrends(state));
  const up = row(R, 2);
  follow(turn, apply(R, trajectory.angularVelocity), LEAST.rate, dt);
  follow(travel, v, LEAST.speed, dt);
  follow(surge, trajectory.acceleration, LEAST.acceleration, dt);
  follow(bias, up, 0, dt);

  const isTurnOff = isClear(turn) || isClear(bias);
  const isGravityOff = isBiasOutlying(filter, up);
  if (isTurnOff || isClear(travel)) openRollingScales(filter, norm(travel.axis));
  if (isTurnOff) openGyroScale(filter, turn.axis[2]);
  if (isClear(surge) || isGravityOff) openAccelScale(filter);
}
