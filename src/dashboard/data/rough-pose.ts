import type { ResetRequest } from '../../protocol/changes.js';
import type { MapInfo } from '../../protocol/maps.js';
import type { Pose } from '../../protocol/messages.js';
import type { Planar } from '../map/geometry.js';

/** How well a person points at a map, in metres and radians. */
const SIGMA = { position: 0.5, yaw: 0.26 };

/**
 * The reset for a pose that was pointed at from above. In a cloud, the server searches the height.
 * @param present the robot's pose, if it is in the map
 */
export const roughReset = ({ x, y, yaw }: Planar, kind: MapInfo['kind'], present?: Pose): ResetRequest => ({
  frame: 'map',
  of: 'body',
  position: [x, y, kind === 'cloud' && present ? present.position[2] : 0],
  orientation: [0, 0, Math.sin(yaw / 2), Math.cos(yaw / 2)],
  sigma: SIGMA,
});
