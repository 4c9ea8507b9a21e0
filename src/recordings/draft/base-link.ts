// The frame of the robot itself, by ROS's convention, and where tf puts it.
import { toRows } from '../../math/se3.js';
import { quote } from '../../protocol/input-error.js';
import type { BodyAxes } from './body-axes.js';
import type { FrameTree } from './frame-tree.js';
import type { Field } from './sensor-draft.js';

const BASE_LINK = 'base_link';

/** Robots of a fleet put their name before it. Of several, that one which `frame` is fixed to. */
export function baseFrameOf(frames: FrameTree, frame?: string): string {
  const isRigid = (name: string): boolean => (frames.between(frame, name)?.hold ?? 'moving') !== 'moving';
  const names = [BASE_LINK, ...frames.names.filter((name) => /[/_]base_link$/.test(name))];
  return names.find(isRigid) ?? BASE_LINK;
}

/** The robot's axes by tf, if that places the IMU. */
export function axesByTf(frames: FrameTree, imuFrame?: string): BodyAxes | undefined {
  const base = baseFrameOf(frames, imuFrame);
  const link = frames.between(imuFrame, base);
  return link && { R_imu_body: link.T.R, basis: `Forward and up are those of ${quote(base)}.` };
}

/** The rig's T_imu_body, if tf fixes the IMU to the robot. */
export function bodyMount(frames: FrameTree, imuFrame?: string): Field | undefined {
  const base = baseFrameOf(frames, imuFrame);
  const link = frames.between(imuFrame, base);
  if (!link || link.hold === 'moving' || base === imuFrame) return undefined;
  const source = link.hold === 'fixed' ? '/tf_static' : '/tf, where it held still';
  const comment = `Poses are those of ${quote(base)}, by ${source}. Without this key they are the IMU's.`;
  return { value: toRows(link.T), comment };
}
