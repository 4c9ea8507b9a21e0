import { EnuFrame, type Geodetic } from '../../math/geodesy.js';
import { apply, type Mat3 } from '../../math/mat3.js';
import { yawRotation } from '../../math/so3.js';
import type { MapAnchor } from '../../protocol/maps.js';
import type { TrackPose } from './track.js';

const frames = new WeakMap<MapAnchor, { enu: EnuFrame; R_enu_world: Mat3 }>();

/** Where a pose is on the Earth, if its frame has an anchor. */
export function placeOf({ anchor, position }: TrackPose): Geodetic | undefined {
  if (!anchor) return undefined;
  let frame = frames.get(anchor);
  if (!frame) frames.set(anchor, (frame = { enu: new EnuFrame(anchor), R_enu_world: yawRotation(anchor.yaw) }));
  return frame.enu.toGeodetic(apply(frame.R_enu_world, position));
}
