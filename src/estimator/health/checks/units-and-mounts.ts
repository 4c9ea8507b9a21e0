// Turns the faults that the consistency tests have found into findings about units, axes and mounts. A finding says what
// to change, and has a patch, only once the search for a repair has ruled out every other cause.
import { QUARTER_TURNS } from '../../../math/axis-permutations.js';
import { type Mat3, mul, mulTransposed, transpose, transposedMul } from '../../../math/mat3.js';
import { mountRows } from '../../../math/rounding.js';
import { fromRows, invert, type Transform } from '../../../math/se3.js';
import { log, radiansBetween } from '../../../math/so3.js';
import { norm, scale } from '../../../math/vec3.js';
import type { AidingConfig } from '../../../protocol/sensors/index.js';
import { axesOfMatrix, matrixOfAxes, WORLDS_BY_UP } from '../../../protocol/signed-names.js';
import { type Finding, rounded, sensorPatch } from '../../context/finding.js';
import type { RigContext } from '../../context/rig-context.js';
import { typeOf } from '../../sensors/index.js';
import type { Check } from '../check.js';
import type { FaultHypothesis } from '../consistency/consistency-test.js';
import { updateFaults } from '../consistency/faults.js';
import { followRig, type RepairSearch, type RigFault } from '../consistency/history.js';
import type { ImuCorrection } from '../consistency/imu-log.js';

const UNSURE = 'Other causes fit too. Turn, speed up and brake to tell them apart, or give a recording to mins tune.';
/** The prior sigma, in radians, with which a patch has the filter refine a mount that is not square to the rig's. */
const FITTED_MOUNT_SIGMA = 0.1;

const listed = (values: readonly number[]): string => `[${values.map((value) => Number(value.toFixed(2))).join(', ')}]`;

function describeTurn(R: Mat3): { words: string; evidence: Finding['evidence'] } {
  const radians = norm(log(R));
  const [x, y, z] = scale(log(R), 1 / (radians || 1));
  return { words: `${rounded(radians)} rad about ${listed([x, y, z])}`, evidence: { radians, x, y, z } };
}

function gyroUnit({ imuName: sensor }: RigContext, reference: string, gyroScale: number): Finding {
  const factor = 1 / gyroScale;
  return {
    code: 'gyro_unit',
    sensor,
    message: `The gyro of ${sensor} reads ${rounded(factor)} times the turn rate that fits ${reference}.`,
    evidence: { factor },
    fix:
      factor > 1
        ? `Give ${sensor} gyroUnit: deg/s in the rig, or send rad/s.`
        : `Remove gyroUnit from ${sensor}: it reports in rad/s.`,
    patch: sensorPatch(sensor, { gyroUnit: factor > 1 ? 'deg/s' : 'rad/s' }),
  };
}

/** @param turn from the mounts that the rig states to those that fit */
function turnedImu({ imuName: sensor }: RigContext, turn: Mat3): Finding {
  const { words, evidence } = describeTurn(turn);
  return {
    code: 'wrong_mount',
    sensor,
    message: `The other sensors all disagree with ${sensor} alike, as if their mounts were off by ${words} in its axes.`,
    evidence,
    fix: `Check which way the axes of ${sensor} point, and give every T_imu_sensor in those axes.`,
  };
}

function imuAxes(context: RigContext, reference: string, { gyro, accel }: Partial<ImuCorrection>): Finding {
  const { imuName: sensor, statedImu } = context;
  const keys = {
    ...(gyro && { gyroAxes: axesOfMatrix(mul(gyro, matrixOfAxes(statedImu.gyroAxes))) }),
    ...(accel && { accelAxes: axesOfMatrix(mul(accel, matrixOfAxes(statedImu.accelAxes))) }),
  };
  const patch = sensorPatch(sensor, keys);
  if (gyro && accel) return { ...turnedImu(context, transpose(gyro)), patch };
  const [[key, axes]] = Object.entries(keys);
  return {
    code: 'imu_axes',
    sensor,
    message: `The ${gyro ? 'gyro' : 'accelerometer'} of ${sensor} fits ${reference} and its other half only with its axes as [${axes.join(', ')}].`,
    evidence: {},
    fix: `Mend the driver, or give ${sensor} ${key}: [${axes.join(', ')}] in the rig.`,
    patch,
  };
}

function wrongMount(sensor: string, config: AidingConfig, truth: Transform): Finding {
  const stated = fromRows(config.T_imu_sensor);
  const { words, evidence } = describeTurn(transposedMul(stated.R, truth.R));
  const inverse = invert(stated);
  const isInverse = radiansBetween(inverse.R, truth.R) < 1e-6 && inverse.p.every((value, k) => value === truth.p[k]);
  const isSquare = QUARTER_TURNS.some((R) =>
    [mul(stated.R, R), mul(R, stated.R)].some((each) => radiansBetween(each, truth.R) < 1e-6),
  );
  const refining = {
    calibrate: [...new Set([...config.calibrate, 'extrinsics'])],
    priorSigma: { rotation: FITTED_MOUNT_SIGMA },
  };
  const T_imu_sensor = mountRows(truth, 6);
  const rows = [0, 3, 6].map((at) => listed(truth.R.slice(at, at + 3))).join(', ');
  return {
    code: 'wrong_mount',
    sensor,
    message: `${sensor} moves as if it were turned from its T_imu_sensor by ${words} in its own axes.`,
    evidence,
    fix: isInverse
      ? `Invert T_imu_sensor of ${sensor}: the inverse fits, so the rig seems to hold T_sensor_imu.`
      : `Check the axes of ${sensor} and of the IMU: a T_imu_sensor whose rotation is about [${rows}] fits the motion so far.`,
    patch: sensorPatch(sensor, { T_imu_sensor, ...(!isInverse && !isSquare && refining) }),
  };
}

/** @param mount the finding about the sensor's mount, which turns with such a world more often than not */
function worldAxes(sensor: string, config: AidingConfig, up: string, mount?: Finding): Finding {
  const stated = 'worldAxes' in config ? config.worldAxes : undefined;
  const axes = axesOfMatrix(mul(matrixOfAxes(WORLDS_BY_UP[up]), matrixOfAxes(stated)));
  const mountKeys = (mount?.patch?.sensors as Record<string, object> | undefined)?.[sensor];
  return {
    code: 'world_axes',
    sensor,
    message: `The world of ${sensor} has ${axes[2]} up, by the accelerometer.${mount ? ` ${mount.message}` : ''}`,
    evidence: mount?.evidence ?? {},
    fix: `Give ${sensor} worldAxes: [${axes.join(', ')}] in the rig${mount ? ", and the patch's T_imu_sensor" : ''}.`,
    patch: sensorPatch(sensor, { ...mountKeys, worldAxes: axes }),
  };
}

function describe(context: RigContext, sensor: string, hypothesis: FaultHypothesis): Finding | undefined {
  const config = context.rig.sensors[sensor] as AidingConfig;
  const { gyroScale, mount, misreading } = hypothesis;
  if (gyroScale) return gyroUnit(context, sensor, gyroScale);
  if (hypothesis.imuAxes) return imuAxes(context, sensor, hypothesis.imuAxes);
  if (mount) return wrongMount(sensor, config, mount);
  const misreadings = typeOf(config).egoMotion?.misreadings?.(config) ?? [];
  return misreading && misreadings[misreading.kind].describe(sensor, misreading.factor, config);
}

function describeRepair(context: RigContext, { sensor, rivals: [hypothesis], up }: RepairSearch): Finding[] {
  const finding = describe(context, sensor, hypothesis);
  if (up && !hypothesis.imuAxes) return [worldAxes(sensor, context.rig.sensors[sensor] as AidingConfig, up, finding)];
  return finding ? [finding] : [];
}

/** A fault that fits, though it may not be the only one. No other cause looks like a gyro that is 57 times off. */
function describeFault(context: RigContext, sensor: string, { hypothesis, blames }: RigFault): Finding[] {
  const { T_imu_sensor } = context.rig.sensors[sensor] as AidingConfig;
  const finding =
    hypothesis.mount && blames === 'imu'
      ? turnedImu(context, mulTransposed(hypothesis.mount.R, fromRows(T_imu_sensor).R))
      : describe(context, sensor, hypothesis);
  if (!finding) return [];
  const { code, message, evidence } = finding;
  return [hypothesis.gyroScale ? finding : { code, sensor: finding.sensor, message, evidence, fix: UNSURE }];
}

export const checkUnitsAndMounts: Check = (input) => {
  const { context, consistency } = input;
  followRig(consistency, context);
  updateFaults(input);
  const { histories, repair } = consistency;
  const { misconfigured } = context.memory;
  if (misconfigured.size > 0) misconfigured.clear();
  const findings = repair?.isSettled ? describeRepair(context, repair) : [];
  for (const sensor of context.aidingNames) {
    const { fault, finding } = histories[sensor];
    if (fault?.blames === 'sensor') misconfigured.add(sensor);
    const isOpen = fault?.blames && !(repair?.isSettled && repair.sensor === sensor);
    if (isOpen) findings.push(...describeFault(context, sensor, fault));
    if (finding) findings.push(finding);
  }
  // Several sensors may have shown the same fault of the IMU.
  const ofImu = findings.find(({ sensor }) => sensor === context.imuName);
  return ofImu ? [ofImu] : findings;
};
