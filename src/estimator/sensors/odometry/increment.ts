import { compose, invert, type Transform } from '../../../math/se3.js';
import { fromQuaternion } from '../../../math/so3.js';
import { vec3 } from '../../../math/vec3.js';
import type { OdometryPacket } from '../../../protocol/sensors/odometry.js';
import { isMeasured } from '../../../protocol/sensors/unmeasured.js';

/** The motion from one pose to a later one, in the axes of the first. */
export interface Increment extends Transform {
  /** Both poses lie exactly in one level plane, so their source does not estimate roll and pitch. */
  isPlanar: boolean;
}

/** The packet's position and quaternion in one list; undefined if it lacks a value. */
export const valuesOf = ({ position, orientation }: OdometryPacket): number[] | undefined =>
  isMeasured(position) && isMeasured(orientation) ? [...position, ...orientation] : undefined;

export const poseOf = (values: number[]): Transform => ({ R: fromQuaternion(values.slice(3)), p: vec3(values) });

export function incrementOf(from: number[], to: number[]): Increment {
  const isPlanar = from[2] === to[2] && [from, to].every(([, , , qx, qy]) => qx === 0 && qy === 0);
  return { ...compose(invert(poseOf(from)), poseOf(to)), isPlanar };
}
