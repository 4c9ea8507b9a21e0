// The local map has a frame of its own, whose pose is in the state. A scan measures only the sensor's pose in that
// frame, so the map never seems to show where it lies in the world. Moving the frame changes this one pose, and no
// point of the map.
import { innovationCovariance } from '../../../math/kalman.js';
import { apply, column, type Mat3, mul, row as rowOf } from '../../../math/mat3.js';
import { compose, invert, type Transform, transformPoint } from '../../../math/se3.js';
import { quadraticForm } from '../../../math/small-matrix.js';
import { exp } from '../../../math/so3.js';
import { cross, dot, norm, scale, sub, type Vec3, vec3, ZERO } from '../../../math/vec3.js';
import type { Constraint } from '../../../scans/constraints.js';
import { R_SCAN_MAP } from '../../../scans/local-map.js';
import type { PosePrior, Registration } from '../../../scans/register.js';
import type { Measurement, Row, SensorPose } from '../../fusion/measurement.js';
import type { Updater } from '../../fusion/updater.js';
import { augment, release } from '../../state/covariance.js';
import { addParameter, type EstimatedParameter } from '../../state/parameters.js';
import { type PoseVariable, type State, syncCovariance } from '../../state/state.js';
import { AXES } from '../../state/world.js';

export interface MapFrame {
  /** R_world_map, and the world position of the map's point `pivot`. */
  pose: PoseVariable;
  pivot: Vec3;
  /** The map's z is up by definition, so its roll and pitch have no error. */
  isLevel?: boolean;
}

const UNIT_ROWS = Array.from({ length: 6 }, (_, i) => Array.from({ length: 6 }, (_, j) => (i === j ? 1 : 0)));

export const mapPose = ({ pose, pivot }: MapFrame): Transform => ({ R: pose.R, p: sub(pose.p, apply(pose.R, pivot)) });

/** weights · (the error of the sensor's pose in the map: δθ, δp in the map's axes) */
function relativeRow({ pose: mapFrame }: MapFrame, sensor: SensorPose, weights: ArrayLike<number>): Row {
  const [rotation, position] = [apply(mapFrame.R, vec3(weights)), apply(mapFrame.R, vec3(weights, 3))];
  const turn = sub(cross(position, sub(sensor.p, mapFrame.p)), rotation);
  const values = [turn[0], turn[1], turn[2], -position[0], -position[1], -position[2]];
  return { residual: 0, variance: 0, byPose: [{ rotation, position }], byBlocks: [{ block: mapFrame.block, values }] };
}

export const scanModel = (mapFrame: MapFrame, sensor: SensorPose, constraints: Constraint[]): Measurement => ({
  poses: [sensor],
  rows: constraints.map(({ row, value, variance }) => ({
    ...relativeRow(mapFrame, sensor, row),
    residual: value,
    variance,
  })),
});

export function posePrior(updater: Updater, mapFrame: MapFrame, sensor: SensorPose): PosePrior {
  const { data, dimension } = syncCovariance(updater.filter.trajectory.state);
  const system = updater.linearize({
    poses: [sensor],
    rows: UNIT_ROWS.map((weights) => relativeRow(mapFrame, sensor, weights)),
  });
  return {
    T_map_scan: compose(invert(mapPose(mapFrame)), sensor),
    covariance: innovationCovariance(data, dimension, system).slice(),
  };
}

export const isLooserThan = ({ covariance }: PosePrior, sigma: { position: number; rotation: number }): boolean =>
  Math.max(covariance[0], covariance[7], covariance[14]) > sigma.rotation ** 2 ||
  Math.max(covariance[21], covariance[28], covariance[35]) > sigma.position ** 2;

const EXACT_ROW: Row = { residual: 0, variance: 1e-12, byPose: [{ rotation: ZERO, position: ZERO }] };

function addMapPose(
  updater: Updater,
  sensor: SensorPose,
  errors: Row[],
  position: Transform,
  isLevel = false,
): PoseVariable {
  const { state } = updater.filter.trajectory;
  const rows = isLevel ? [EXACT_ROW, EXACT_ROW, ...errors.slice(2)] : errors;
  const { columns, H, noise = [] } = updater.linearize({ poses: [sensor], rows });
  const pose = {
    t: sensor.t,
    timeOffset: updater.calibration.timeOffset,
    R: position.R,
    p: position.p,
    block: augment(
      syncCovariance(state),
      columns,
      H,
      rows.map((_, i) => noise[7 * i]),
    ),
  };
  state.fixedPoses.push(pose);
  return pose;
}

export function removeMapFrame(state: State, { pose }: MapFrame): void {
  release(state.covariance, pose.block);
  state.fixedPoses.splice(state.fixedPoses.indexOf(pose), 1);
}

/** A new map shares the error of the pose that its first scan was taken from. */
export function createMapFrame(
  updater: Updater,
  sensor: SensorPose,
  { R, ...kind }: { R: Mat3; isLevel?: boolean } = { R: mul(sensor.R, R_SCAN_MAP) },
): MapFrame {
  const rows = UNIT_ROWS.map((unit) => ({
    residual: 0,
    variance: 0,
    byPose: [{ rotation: vec3(unit), position: vec3(unit, 3) }],
  }));
  return { pose: addMapPose(updater, sensor, rows, { R, p: sensor.p }, kind.isLevel), pivot: ZERO, ...kind };
}

/** Errors pile up coherently along the map's frontier, so a turnover of the map costs this many registrations' variance. */
const DRIFT = 2;

/** The prior sigma of the map's curvature, in radians for each turnover of the map. */
const CURVATURE_SIGMA = 0.003;
/** Below this speed in m/s, the direction of travel means little. */
const CRAWL = 0.5;

/**
 * Real beams point a tenth of a degree or two above or below their nominal angle. Flat ground then looks like a shallow
 * cone, and a growing map curls up or down. The rate of that curl is a state, which gravity makes observable.
 */
export const createCurvature = (state: State): EstimatedParameter => addParameter(state, { sigmas: [CURVATURE_SIGMA] });

export interface Growth {
  registration: Pick<Registration, 'T_map_scan' | 'gain' | 'noise'>;
  /** The share of the map that is new, and was placed by the latest scans. */
  turnover: number;
  /** The same for the directions that the old map left free, if it differs. */
  freeTurnover?: number;
  curvature?: EstimatedParameter;
}

/**
 * Moves the map's frame to the newest scan. In directions that the old map constrained, the new part of the map
 * inherits the registration's noise, and in the others the error of the sensor's pose.
 */
export function moveMapFrame(
  updater: Updater,
  mapFrame: MapFrame,
  sensor: SensorPose,
  { registration, turnover, freeTurnover = turnover, curvature }: Growth,
): MapFrame {
  const { T_map_scan, gain, noise } = registration;
  const { R, p: before, block } = mapFrame.pose;
  const p = transformPoint(mapPose(mapFrame), T_map_scan.p);
  const curl = scale(cross(column(sensor.R, 2), sensor.velocity), turnover / (norm(sensor.velocity) + CRAWL));
  const rows = UNIT_ROWS.map((_, i): Row => {
    const isRotation = i < 3;
    const [axis, inMap] = [AXES[i % 3], rowOf(R, i % 3)];
    const first = isRotation ? 0 : 3;
    const pick = new Float64Array(6);
    pick.set(inMap, first);
    // pickᵀ (I − gain) turnover
    const inherited = pick.map(
      (value, j) =>
        freeTurnover * (value - dot(inMap, [gain[6 * first + j], gain[6 * first + 6 + j], gain[6 * first + 12 + j]])),
    );
    const { byPose, byBlocks = [] } = relativeRow(mapFrame, sensor, inherited);
    const own = { block, values: isRotation ? [...axis, ...ZERO] : [...cross(sub(p, before), axis), ...axis] };
    const byCurvature = curvature ? [{ block: curvature.block, values: [isRotation ? curl[i] : 0] }] : [];
    return {
      residual: 0,
      variance: DRIFT * turnover * quadraticForm(noise, pick),
      byPose,
      byBlocks: [...byBlocks, own, ...byCurvature],
    };
  });
  const curled = curvature ? mul(exp(scale(curl, curvature.values[0])), R) : R;
  const pose = addMapPose(updater, sensor, rows, { R: curled, p }, mapFrame.isLevel);
  removeMapFrame(updater.filter.trajectory.state, mapFrame);
  return { ...mapFrame, pose, pivot: T_map_scan.p };
}
