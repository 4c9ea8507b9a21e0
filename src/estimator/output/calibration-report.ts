// The calibration report, with the motion that would make each unconverged value observable.
import { apply, row } from '../../math/mat3.js';
import { fromRows } from '../../math/se3.js';
import { dot, UNIT_Z, type Vec3 } from '../../math/vec3.js';
import {
  type CalibrationReport,
  isDetermined,
  type Motion,
  MOTIONS,
  type Need,
  type SensorCalibration,
} from '../../protocol/calibration.js';
import type { Rig } from '../../protocol/rig.js';
import type { AidingConfig } from '../../protocol/sensors/index.js';
import type { RigContext } from '../context/rig-context.js';
import type { SensorTraits } from '../context/sensor-traits.js';
import type { LifeCycle } from '../filter/life-cycle.js';
import { nominalCalibration } from '../filter/nominal-calibration.js';
import { calibratedRig } from '../filter/rig-changes.js';
import { type GroupName, groupsIn, reportCalibration, valueName } from '../fusion/calibration.js';
import { typeOf } from '../sensors/index.js';
import { SCALE_LAYOUT } from '../state/imu-scale.js';
import { AXES } from '../state/world.js';

/** @param up the direction of up, in the IMU's frame */
const isAlong = (axis: Vec3, up: Vec3): boolean => Math.abs(dot(axis, up)) > Math.SQRT1_2;

/** A factor shows when the reading on its axis changes. */
function motionForImu(index: number, up: Vec3): Motion {
  const isUpright = isAlong(AXES[index % AXES.length], up);
  if (index < SCALE_LAYOUT.accel) return isUpright ? 'turn' : 'tilt';
  return isUpright ? 'tilt' : 'accelerate';
}

function motionFor(
  config: AidingConfig,
  { isRollingFrame }: SensorTraits,
  report: SensorCalibration,
  group: GroupName,
  index: number,
  up: Vec3,
): Motion {
  const type = typeOf(config);
  // A turn about an axis shows neither a lever arm along that axis nor a mount's rotation about it.
  const isUpright = (axis: Vec3): boolean => isAlong(axis, up);
  if (group === 'translation') return isUpright(AXES[index]) ? 'tilt' : 'turn';
  if (group === 'rotation' && index === 0 && isRollingFrame) return 'tilt';
  if (group === 'rotation')
    return isUpright(apply(fromRows(report.T_imu_sensor).R, AXES[index])) ? 'accelerate' : 'turn';
  if (group === 'readoutTime') return 'turn';
  if (group === 'timeOffset') return type.mountPart?.(config) === 'translation' ? 'accelerate' : 'turn';
  return type.intrinsics?.shownBy(report.intrinsics.names[index]) ?? 'turn';
}

function needsOf(context: RigContext, life: LifeCycle, reports: Record<string, SensorCalibration>): Need[] {
  const up = life.leader ? row(life.leader.state.imu.R, 2) : UNIT_Z;
  const open = Object.keys(reports).flatMap((sensor) =>
    groupsIn(reports[sensor]).flatMap(([group, estimate]) =>
      estimate.names.flatMap((name, index) => {
        if (isDetermined(estimate, index)) return [];
        const config = context.rig.sensors[sensor];
        const value = valueName(sensor, group, name);
        if (config.type === 'imu') return [{ motion: motionForImu(index, up), value }];
        const motion =
          life.countsOf(sensor).fused > 0
            ? motionFor(config, context.traitsOf(sensor), reports[sensor], group, index, up)
            : 'data';
        return [{ motion, value }];
      }),
    ),
  );
  return Object.entries(MOTIONS).flatMap(([motion, advice]) => {
    const values = open.filter((each) => each.motion === motion).map(({ value }) => value);
    return values.length > 0 ? [{ motion: motion as Motion, advice, values }] : [];
  });
}

/** A copy of the rig with the estimated calibration in it, and without an initialState. */
export function describeCalibratedRig(context: RigContext, life: LifeCycle): Rig {
  const rig = structuredClone(calibratedRig(context, life, () => true));
  delete rig.initialState;
  return rig;
}

export function describeCalibration(context: RigContext, life: LifeCycle): CalibrationReport {
  const sensors = Object.entries(context.rig.sensors).map(
    ([name, config]) =>
      [name, reportCalibration(life.calibrationOf(name), nominalCalibration(config), life.leader?.state)] as const,
  );
  const reports = Object.fromEntries(
    sensors.filter(([name, { intrinsics }]) => name !== context.imuName || intrinsics.estimated),
  );
  return { sensors: reports, needs: needsOf(context, life, reports), rig: describeCalibratedRig(context, life) };
}
