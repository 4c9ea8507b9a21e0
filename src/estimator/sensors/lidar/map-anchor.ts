// The map has a frame of its own, whose pose is in the state. A scan measures only the sensor's pose against it, so the
// map can never seem to know where it is in the world. Re-anchoring changes this one pose, and no point.
import { Matrix } from 'ml-matrix';
import { innovationCovariance } from '../../../math/kalman.js';
import { apply, column, mul, row as rowOf } from '../../../math/mat3.js';
import { compose, invert, type Transform, transformPoint } from '../../../math/se3.js';
import { exp } from '../../../math/so3.js';
import { cross, norm, scale, sub, type Vec3, vec3, ZERO } from '../../../math/vec3.js';
import type { Measurement, Row, SensorPose } from '../../fusion/measurement.js';
import type { Port } from '../../fusion/port.js';
import { allocate, augment, type Block, release } from '../../state/covariance.js';
import { type Parameter, type PoseVariable, settle, type State } from '../../state/state.js';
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
  return { residual: 0, variance: 0, byPose: [{ rotation, position }], byBlocks: [{ block: anchor.block, values }] };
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
    timeOffset: port.calibration.timeOffset,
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
const DRIFT = 2;
export type Bend = Parameter & { block: Block };

/** Radians for each turnover of the map. */
const BEND_SIGMA = 0.003;
/** m/s, below which the direction of travel means little. */
const CRAWL = 0.5;

/**
 * Real beams point a tenth of a degree or two above or below where they claim. Flat ground then looks like a shallow
 * cone, and a map that grows along the way curls up or down. The rate of that is estimated, and gravity shows it.
 */
export function createBend(state: State): Bend {
  const bend = { values: [0], isRotation: false, block: allocate(state.covariance, [BEND_SIGMA ** 2]) };
  state.parameters.push(bend);
  return bend;
}

export interface Growth {
  registration: Registration;
  /** The share of the map that is new, and was placed by the latest scans. */
  turnover: number;
  bend: Bend;
}

/**
 * Moves the anchor to the newest scan. Where the old map held the scan, the new part inherits the registration's noise,
 * and elsewhere the error of the sensor's pose.
 */
export function reanchor(
  port: Port,
  anchor: MapAnchor,
  sensor: SensorPose,
  { registration, turnover, bend }: Growth,
): MapAnchor {
  const { T_map_scan, gain, noise } = registration;
  const { R, p: before, block } = anchor.pose;
  const p = transformPoint(mapPose(anchor), T_map_scan.p);
  const curl = scale(cross(column(sensor.R, 2), sensor.velocity), turnover / (norm(sensor.velocity) + CRAWL));
  const inherited = Matrix.eye(6).sub(gain).mul(turnover);
  const rows = UNIT_ROWS.map((_, i): Row => {
    const isRotation = i < 3;
    const [axis, inMap] = [AXES[i % 3], rowOf(R, i % 3)];
    const pick = Matrix.rowVector(isRotation ? [...inMap, ...ZERO] : [...ZERO, ...inMap]);
    const { byPose, byBlocks = [] } = relativeRow(anchor, sensor, pick.mmul(inherited).to1DArray());
    const own = { block, values: isRotation ? [...axis, ...ZERO] : [...cross(sub(p, before), axis), ...axis] };
    const bent = { block: bend.block, values: [isRotation ? curl[i] : 0] };
    return {
      residual: 0,
      variance: DRIFT * turnover * pick.mmul(noise).dot(pick),
      byPose,
      byBlocks: [...byBlocks, own, bent],
    };
  });
  const pose = addAnchor(port, sensor, rows, { R: mul(exp(scale(curl, bend.values[0])), R), p });
  removeAnchor(port.filter.trajectory.state, anchor);
  return { pose, pivot: T_map_scan.p };
}
