// What motion would show the values that have not converged.
import { apply, row } from '../math/mat3.js';
import { fromRows } from '../math/se3.js';
import { dot, UNIT_Z, type Vec3 } from '../math/vec3.js';
import { hasConverged, type Motion, MOTIONS, type Need, type SensorCalibration } from '../protocol/calibration.js';
import { type GroupName, GROUPS } from './fusion/calibration.js';
import type { LifeCycle } from './life-cycle.js';
import { typeOf } from './sensors/index.js';
import type { SensorType } from './sensors/sensor.js';
import type { Session } from './session.js';
import { AXES } from './state/world.js';

/** @param up in the IMU's frame */
function motionFor(type: SensorType, report: SensorCalibration, group: GroupName, index: number, up: Vec3): Motion {
  // A turn about an axis shows neither a lever along it nor a rotation about it.
  const isUpright = (axis: Vec3): boolean => Math.abs(dot(axis, up)) > Math.SQRT1_2;
  if (group === 'translation') return isUpright(AXES[index]) ? 'tilt' : 'turn';
  if (group === 'rotation' && index === 0 && type.isWheelFrame) return 'tilt';
  if (group === 'rotation')
    return isUpright(apply(fromRows(report.T_imu_sensor).R, AXES[index])) ? 'accelerate' : 'turn';
  if (group === 'timeOffset') return type.isPoint ? 'accelerate' : 'turn';
  return type.intrinsics?.shownBy(report.intrinsics.names[index]) ?? 'turn';
}

export function needsOf(session: Session, life: LifeCycle, reports: Record<string, SensorCalibration>): Need[] {
  const up = life.leader ? row(life.leader.state.imu.R, 2) : UNIT_Z;
  const open = session.aiding.flatMap(([sensor, config]) =>
    GROUPS.flatMap((group) =>
      reports[sensor][group].names.flatMap((name, index) => {
        if (hasConverged(reports[sensor][group], index)) return [];
        const motion =
          life.tallyOf(sensor).fused > 0 ? motionFor(typeOf(config), reports[sensor], group, index, up) : 'data';
        return [{ motion, value: name === group ? `${sensor}.${group}` : `${sensor}.${group}.${name}` }];
      }),
    ),
  );
  return Object.entries(MOTIONS).flatMap(([motion, advice]) => {
    const values = open.filter((each) => each.motion === motion).map(({ value }) => value);
    return values.length > 0 ? [{ motion: motion as Motion, advice, values }] : [];
  });
}
