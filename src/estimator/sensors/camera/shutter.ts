// The camera's motion while a rolling shutter reads a frame, from which the kernels find the pose of each row.
import { mulTransposed } from '../../../math/mat3.js';
import type { Transform } from '../../../math/se3.js';
import { log } from '../../../math/so3.js';
import { arena } from '../../../math/track-kernels.js';
import * as LAYOUT from '../../../math/track-layout.js';
import { addScaled, scale, sub, type Vec3, ZERO } from '../../../math/vec3.js';
import type { CameraConfig } from '../../../protocol/sensors/camera.js';
import type { Calibration } from '../../fusion/calibration.js';

export type TimedPose = Transform & { t: number };

/** The motion is taken over at least this many seconds to either side, so that one sample's noise does not set it. */
const LEAST_REACH = 0.01;
/** A side that is shorter than this share of the other, at an end of the window, says too little of the acceleration. */
const SHORTEST_SIDE = 0.25;

/** The readout time in force; undefined for a global shutter. */
export function readoutOf({ readoutTime }: Calibration): number | undefined {
  return readoutTime && (readoutTime.block || readoutTime.values[0] !== 0) ? readoutTime.values[0] : undefined;
}

/** Seconds before and after a frame's stamp at which `storeShutter` wants the camera's poses. */
export const reachOf = (readout: number): number => Math.max(Math.abs(readout) / 2, LEAST_REACH);

const rateBetween = (from: TimedPose, to: TimedPose): Vec3 =>
  scale(log(mulTransposed(to.R, from.R)), 1 / (to.t - from.t));

/**
 * Gives a stored view a rolling shutter: the turn is a parabola through the three poses, and the velocity their mean.
 * @param denoisedRate the turn rate for the Jacobian by the readout time
 */
export function storeShutter(
  view: number,
  { resolution }: CameraConfig,
  readout: number,
  [before, middle, after]: TimedPose[],
  denoisedRate = ZERO,
): void {
  const [early, late] = [middle.t - before.t, after.t - middle.t];
  const acceleration =
    Math.min(early, late) > SHORTEST_SIDE * Math.max(early, late)
      ? scale(sub(rateBetween(middle, after), rateBetween(before, middle)), 2 / (early + late))
      : ZERO;
  const at = view + LAYOUT.VIEW_SHUTTER;
  arena.numbers[at + LAYOUT.SHUTTER_READOUT] = readout;
  arena.numbers[at + LAYOUT.SHUTTER_LAST_ROW] = resolution[1] - 1;
  arena.write(at + LAYOUT.SHUTTER_RATE, addScaled(rateBetween(before, after), acceleration, (early - late) / 2));
  arena.write(at + LAYOUT.SHUTTER_ANGULAR_ACCELERATION, acceleration);
  arena.write(at + LAYOUT.SHUTTER_VELOCITY, scale(sub(after.p, before.p), 1 / (early + late)));
  arena.write(at + LAYOUT.SHUTTER_DENOISED_RATE, denoisedRate);
}
