// The map has a frame of its own, whose pose is in the state. A scan measures only the sensor's pose against it, so the
// map can never seem to know where it is in the world. Re-anchoring changes this one pose, and no point.
import { Matrix } from 'ml-matrix';
import { innovationCovariance } from '../../../math/kalman.js';
import { apply, mul, row as rowOf } from '../../../math/mat3.js';
import { compose, invert, type Transform, transformPoint } from '../../../math/se3.js';
import { exp } from '../../../math/so3.js';
import { cross, scale, sub, type Vec3, vec3, ZERO } from '../../../math/vec3.js';
import type { Measurement, Row, SensorPose } from '../../fusion/measurement.js';
import type { Port } from '../../fusion/port.js';
import { augment, release } from '../../state/covariance.js';
import { type PoseVariable, settle, type State } from '../../state/state.js';
import { AXES } from '../../state/world.js';
import type { Constraint } from './constraints.js';
import type { PosePrior, Registration } from './register.js';

export interface MapAnchor {
  /** R_world_map, and the place in the world of the map's point `pivot`. */
  pose: PoseVariable;
  pivot: Vec3;
}

/** Floors and walls would otherwise lie along the voxels' faces, which would cut their noise in two. */
export const R_SCAN_MAP = exp([0.45, -0.35, 0.6]);

const UNIT_ROWS = Matrix.eye(6).to2DArray();

export const mapPose = ({ pose, pivot }: MapAnchor): Transform => ({ R: pose.R, p: sub(pose.p, apply(pose.R, pivot)) });

/** weights · (the error of the sensor's pose in the map: δθ, δp in the map's axes) */
function relativeRow({ pose: anchor }: MapAnchor, sensor: SensorPose, weights: readonly number[]): Row {
  const [rotation, position] = [apply(anchor.R, vec3(weights)), apply(anchor.R, vec3(weights, 3))];
  const values = [...sub(cross(position, sub(sensor.p, anchor.p)), rotation), ...scale(position, -1)];
  return { residual: 0, variance: 0, byPose: [{ rotation, position }], byBlock: { block: anchor.block, values } };
}

export const scanModel = (anchor: MapAnchor, sensor: SensorPose, constraints: Constraint[]): Measurement => ({
  poses: [sensor],
  rows: constraints.map(({ row, value, variance }) => ({
    ...relativeRow(anchor, sensor, row),
    residual: value,
    variance,
  })),
});

export function posePrior(port: Port, anchor: MapAnchor, sensor: SensorPose): PosePrior {
  const { data, dimension } = settle(port.filter.trajectory.state);
  const system = port.linearize({
    poses: [sensor],
    rows: UNIT_ROWS.map((weights) => relativeRow(anchor, sensor, weights)),
  });
  return {
    T_map_scan: compose(invert(mapPose(anchor)), sensor),
    covariance: Matrix.from1DArray(6, 6, innovationCovariance(data, dimension, system)),
  };
}

function addAnchor(port: Port, sensor: SensorPose, rows: Row[], place: Transform): PoseVariable {
  const { state } = port.filter.trajectory;
  const { columns, H, noise = [] } = port.linearize({ poses: [sensor], rows });
  const pose = {
    t: sensor.t,
    R: place.R,
    p: place.p,
    block: augment(
      settle(state),
      columns,
      H,
      rows.map((_, i) => noise[7 * i]),
    ),
  };
  state.anchors.push(pose);
  return pose;
}

export function removeAnchor(state: State, { pose }: MapAnchor): void {
  release(state.covariance, pose.block);
  state.anchors.splice(state.anchors.indexOf(pose), 1);
}

/** A new map shares the error of the pose that its first scan was taken from. */
export function startAnchor(port: Port, sensor: SensorPose): MapAnchor {
  const rows = UNIT_ROWS.map((unit) => ({
    residual: 0,
    variance: 0,
    byPose: [{ rotation: vec3(unit), position: vec3(unit, 3) }],
  }));
  return { pose: addAnchor(port, sensor, rows, { R: mul(sensor.R, R_SCAN_MAP), p: sensor.p }), pivot: ZERO };
}

/** Errors pile up coherently along the map's frontier, so a turnover of the map costs this many registrations' variance. */
const DRIFT = Number(process.env.DR ?? 4);

/**
 * Moves the anchor to the newest scan. A share `turnover` of the map is new, and was placed by that scan: where the
 * old map held the scan, it inherits the registration's noise, and elsewhere the error of the sensor's pose.
 */
export function reanchor(
  port: Port,
  anchor: MapAnchor,
  sensor: SensorPose,
  { T_map_scan, gain, noise }: Registration,
  turnover: number,
): MapAnchor {
  const { R, p: before } = anchor.pose;
  const p = transformPoint(mapPose(anchor), T_map_scan.p);
  const inherited = Matrix.eye(6).sub(gain).mul(turnover);
  const rows = UNIT_ROWS.map((_, i): Row => {
    const isRotation = i < 3;
    const [axis, inMap] = [AXES[i % 3], rowOf(R, i % 3)];
    const pick = Matrix.rowVector(isRotation ? [...inMap, ...ZERO] : [...ZERO, ...inMap]);
    const row = relativeRow(anchor, sensor, pick.mmul(inherited).to1DArray());
    const own = isRotation ? [...axis, ...ZERO] : [...cross(sub(p, before), axis), ...axis];
    const values = own.map((value, k) => value + (row.byBlock?.values[k] ?? 0));
    return {
      ...row,
      byBlock: { block: anchor.pose.block, values },
      variance: DRIFT * turnover * pick.mmul(noise).dot(pick),
    };
  });
  const pose = addAnchor(port, sensor, rows, { R, p });
  removeAnchor(port.filter.trajectory.state, anchor);
  return { pose, pivot: T_map_scan.p };
}
