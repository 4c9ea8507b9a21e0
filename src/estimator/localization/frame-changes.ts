// Moving a filter into the map, within it, and out of it.
import type { StoredMap } from '../../maps/stored-map.js';
import { compose, fromRows, type Transform } from '../../math/se3.js';
import { yawOf } from '../../math/so3.js';
import { distance, type Vec3 } from '../../math/vec3.js';
import type { FrameAlignment } from '../alignment/frame-alignment.js';
import { yawVarianceOf } from '../alignment/north.js';
import type { FilterParts } from '../fusion/filter-parts.js';
import { variances } from '../state/covariance.js';
import { partOf, syncCovariance } from '../state/state.js';
import { changeFrame, inflateState, levelTransform } from '../state/world.js';
import type { FinderMemory, FoundPlace, Hint } from './place-finder.js';
import type { TrackingMemory } from './tracking.js';

const SEARCHED_SIGMAS = 3;
/** A pose that no scan has confirmed may be this far off, whatever its sigmas say. */
const ROUGH = { metres: 2, radians: 0.6 };
/** What odometry may have erred by beyond its sigmas: a base, and more for each metre without the map. */
const SLIP = { metres: 0.3, radians: 0.1, metresPerMetre: 0.05, radiansPerMetre: 0.003 };
/** Less than a storey, in metres. */
const HEIGHT_REACH = 1.5;
/** The standard deviations of a place that a search has found, in metres and radians. */
const FOUND = { position: 0.15, yaw: 0.03 };
/** The sigma in metres of a height that the map does not give, where another sensor will. */
const UNKNOWN_MAP_HEIGHT = 100;
/** The sigma in metres of the height that a search has found. The next scan's floor gives it. */
const HEIGHT_IN_CLOUD = 0.5;
/** A smaller move, in metres and in radians, is a correction like any other and is not announced. */
const LEAST_JUMP = { metres: 0.3, radians: 0.1 };

/** Where to search, if the filter is in the map already. */
export function hintOf(
  filter: FilterParts,
  { isConfirmed, metres }: TrackingMemory,
  finder: FinderMemory,
): Hint | undefined {
  if (filter.status.frame !== 'map') return undefined;
  const { state } = filter.trajectory;
  const [x, y, z] = variances(syncCovariance(state), partOf(state.imu, 'position')).map(Math.sqrt);
  const slip = {
    metres: SLIP.metres + SLIP.metresPerMetre * metres,
    radians: SLIP.radians + SLIP.radiansPerMetre * metres,
  };
  const sigma = {
    metres: Math.max(x, y) + slip.metres / SEARCHED_SIGMAS,
    radians: Math.sqrt(yawVarianceOf(filter)) + slip.radians / SEARCHED_SIGMAS,
  };
  const reach = (key: keyof typeof ROUGH): number =>
    Math.max(SEARCHED_SIGMAS * sigma[key], isConfirmed ? 0 : ROUGH[key]);
  // A click on a plan gives no height, so every second search for such a pose tries all heights.
  const isAnyHeight = !isConfirmed && (finder.ended?.searches ?? 0) % 2 === 1;
  const height = isAnyHeight ? Infinity : HEIGHT_REACH + SEARCHED_SIGMAS * z;
  return { sigma, metres: reach('metres'), radians: reach('radians'), height };
}

/** A grid has no heights. A robot that enters one has its body on the plane z = 0. */
function heightShiftInGrid({ context: { rig }, status, trajectory }: FilterParts): number {
  const { imu } = trajectory.state;
  return status.isAligned ? 0 : -(rig.T_imu_body ? compose(imu, fromRows(rig.T_imu_body)) : imu).p[2];
}

export function moveToPlace(
  filter: FilterParts,
  alignment: FrameAlignment,
  map: StoredMap,
  { T_map_scan, keyframe }: FoundPlace,
): void {
  const { context, status, trajectory } = filter;
  const { sensor, position: from } = keyframe;
  const isGrid = map.surfaces.kind === 'grid';
  const [x, y, z] = T_map_scan.p;
  const to: Vec3 = [x, y, isGrid ? from[2] + heightShiftInGrid(filter) : z];
  const yaw = yawOf(T_map_scan.R);
  const T_new_old: Transform = levelTransform(yaw, from, to);
  changeFrame(trajectory.state, T_new_old);
  const heightInGrid = !status.isAligned && context.measuresPosition ? UNKNOWN_MAP_HEIGHT : 0;
  const height = isGrid ? heightInGrid : HEIGHT_IN_CLOUD;
  inflateState(trajectory.state, { ...FOUND, height, isLevel: isGrid });
  if (status.frame !== 'map')
    return alignment.declareMap(sensor, T_new_old, `Found its place in the map ${context.rig.map}.`);
  const metres = distance(from, to);
  if (metres < LEAST_JUMP.metres && Math.abs(yaw) < LEAST_JUMP.radians) return;
  const message = `The scans of ${sensor} fit the map nearby, so the pose jumps by about ${metres.toFixed(1)} m.`;
  status.jumps++;
  status.events.push({ t: status.epoch + trajectory.now, code: 'recovered', reason: 'map', sensor, message });
}

/** The filter goes on, so that `odom` does too, but its frame is a local one again. */
export function leaveMap({ status, trajectory }: FilterParts): void {
  const t = status.epoch + trajectory.now;
  Object.assign(status, { frame: 'local', isAligned: false, isGiven: false });
  status.jumps++;
  status.events.push(
    {
      t,
      code: 'reset',
      reason: 'map',
      message: 'The scans contradict the map here, so the search for its place starts again.',
    },
    { t, code: 'started', message: 'Started a local frame at the last pose.' },
  );
}
