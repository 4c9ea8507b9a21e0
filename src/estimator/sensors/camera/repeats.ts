// A frozen camera repeats its tracks with fresh stamps. They fit points at infinity on a straight road, so no gate on
// residuals rejects them.
import type { TracksPacket } from '../../../protocol/sensors/camera.js';
import { isSurelyMoving } from '../../fusion/faults/sources.js';
import type { State } from '../../state/state.js';

type Pixels = Pick<TracksPacket, 'ids' | 'uv'>;

/** A camera's previous frame, and whether it was taken for frozen. */
export type PreviousFrame = Pixels & { isFrozen: boolean };

/** Pixels by which the image tracker may move a corner between two equal images. */
const SAME_PIXEL = 0.01;

/** Whether a frame repeats the previous one, in a run of repeats during which the robot has surely moved. */
export function isFrozenFrame({ ids, uv }: Pixels, previous: PreviousFrame | undefined, state: State): boolean {
  if (ids.length === 0 || previous?.ids.length !== ids.length) return false;
  const isRepeat = uv.every((value, k) => Math.abs(value - previous.uv[k]) < SAME_PIXEL);
  return isRepeat && (previous.isFrozen || isSurelyMoving(state));
}
