import type { Jacobian } from '../state/jacobian.js';
import { LAYOUT, POSE_SIZE, poseBlock } from '../state/state.js';
import type { InterpolatedPose } from '../trajectory/interpolate.js';
import type { PoseGradient } from './measurement.js';

/** Chains each row's gradient by an interpolated pose of the IMU to the clones that the pose is made from. */
export function addClones(jacobian: Jacobian, gradients: PoseGradient[], pose: InterpolatedPose): void {
  for (const { node, weight, rotationByRotation: A, positionByRotation: B } of pose.nodes) {
    // At a clone's own time, the other nodes have zero weight.
    if (weight === 0) continue;
    const sums = jacobian.by(poseBlock(node));
    for (let row = 0; row < gradients.length; row++) {
      const { rotation: r, position: p } = gradients[row];
      for (let j = 0, at = POSE_SIZE * row; j < 3; j++, at++) {
        sums[at + LAYOUT.rotation] +=
          r[0] * A[j] + r[1] * A[3 + j] + r[2] * A[6 + j] + p[0] * B[j] + p[1] * B[3 + j] + p[2] * B[6 + j];
        sums[at + LAYOUT.position] += weight * p[j];
      }
    }
  }
}
