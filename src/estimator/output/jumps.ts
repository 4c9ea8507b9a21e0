// Gives each event that makes the pose jump the size of that jump.
import { apply, type Mat3, mulTransposed } from '../../math/mat3.js';
import { log } from '../../math/so3.js';
import { add, addScaled, distance, norm, type Vec3 } from '../../math/vec3.js';
import type { EstimatorEvent, ResetReason } from '../../protocol/messages.js';

export interface PublishedState {
  t: number;
  R: Mat3;
  p: Vec3;
  v: Vec3;
}

export interface JumpMemory {
  /** The IMU's state at the last published pose. */
  published?: PublishedState;
  /** The reason of a reset after which there has been no pose yet. */
  reason?: ResetReason;
}

/**
 * @param present the state after the events; none while there is no filter
 * @param lever from the IMU to the frame that poses are given for
 */
export function measureJumps(
  memory: JumpMemory,
  events: EstimatorEvent[],
  present: PublishedState | undefined,
  lever: Vec3,
): void {
  const { published } = memory;
  for (const event of events) {
    if (event.code === 'reset') memory.reason = event.reason;
    if (event.code === 'started' && memory.reason) event.reason = memory.reason;
    if (event.code === 'reset' || !event.reason || !published || !present) continue;
    // A start is compared with the last pose without extrapolation, because the clock may have moved anywhere since.
    const expected =
      event.code === 'started' ? published.p : addScaled(published.p, published.v, present.t - published.t);
    const metres = distance(add(present.p, apply(present.R, lever)), add(expected, apply(published.R, lever)));
    const jump = { metres, radians: norm(log(mulTransposed(present.R, published.R))) };
    if (Number.isFinite(jump.metres + jump.radians)) event.jump = jump;
  }
}
