// Turns the faults that the consistency tests have found into findings about units and mounts.
import { type Mat3, mulTransposed, transposedMul } from '../../../math/mat3.js';
import { fromRows, invert, type Transform } from '../../../math/se3.js';
import { log } from '../../../math/so3.js';
import { norm, scale } from '../../../math/vec3.js';
import type { AidingConfig } from '../../../protocol/sensors/index.js';
import { type Finding, rounded } from '../../context/finding.js';
import type { RigContext } from '../../context/rig-context.js';
import { typeOf } from '../../sensors/index.js';
import type { Check } from '../check.js';
import { angleBetween } from '../consistency/fault-search.js';
import { updateFaults } from '../consistency/faults.js';
import { followRig, type RigFault } from '../consistency/history.js';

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
  };
}

function imuAxes({ imuName: sensor }: RigContext, stated: Transform, truth: Transform): Finding {
  const { words, evidence } = describeTurn(mulTransposed(truth.R, stated.R));
  return {
    code: 'wrong_mount',
    sensor,
    message: `The other sensors all disagree with ${sensor} alike, as if their mounts were off by ${words} in its axes.`,
    evidence,
    fix: `Check which way the axes of ${sensor} point, and give every T_imu_sensor in those axes.`,
  };
}

function wrongMount(sensor: string, stated: Transform, truth: Transform): Finding {
  const { words, evidence } = describeTurn(transposedMul(stated.R, truth.R));
  const inverse = invert(stated);
  const isInverse = angleBetween(inverse, truth) < 1e-6 && inverse.p.every((value, k) => value === truth.p[k]);
  const rows = [0, 3, 6].map((at) => listed(truth.R.slice(at, at + 3))).join(', ');
  return {
    code: 'wrong_mount',
    sensor,
    message: `${sensor} moves as if it were turned from its T_imu_sensor by ${words} in its own axes.`,
    evidence,
    fix: isInverse
      ? `Invert T_imu_sensor of ${sensor}: the inverse fits, so the rig seems to hold T_sensor_imu.`
      : `Check the axes of ${sensor} and of the IMU: a T_imu_sensor whose rotation is about [${rows}] fits the motion so far.`,
  };
}

function describe(context: RigContext, sensor: string, config: AidingConfig, fault: RigFault): Finding | undefined {
  const { gyroScale, mount, misreading } = fault.hypothesis;
  const stated = fromRows(config.T_imu_sensor);
  if (gyroScale) return gyroUnit(context, sensor, gyroScale);
  if (mount) return fault.blames === 'imu' ? imuAxes(context, stated, mount) : wrongMount(sensor, stated, mount);
  return (
    misreading &&
    typeOf(config).egoMotion?.misreadings?.(config)[misreading.kind].describe?.(sensor, misreading.factor, config)
  );
}

export const checkUnitsAndMounts: Check = (input) => {
  const { context, consistency } = input;
  followRig(consistency, context);
  updateFaults(input);
  const { misconfigured } = context.memory;
  misconfigured.clear();
  for (const [sensor] of context.aiding)
    if (consistency.histories[sensor].fault?.blames === 'sensor') misconfigured.add(sensor);
  const findings = context.aiding.flatMap(([sensor, config]) => {
    const { fault } = consistency.histories[sensor];
    return (fault?.blames && describe(context, sensor, config, fault)) ?? [];
  });
  // Several sensors may have shown the same fault of the IMU.
  const ofImu = findings.find(({ sensor }) => sensor === context.imuName);
  return ofImu ? [ofImu] : findings;
};
