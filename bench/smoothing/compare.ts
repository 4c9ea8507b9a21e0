// Runs the filter and the smoother on the same packets.
import type { Packet, Pose, RigInput, StoredMap } from '#src/estimator/index.js';
import { smoothPackets } from '#src/mapping/smoothing/smooth.js';
import { add, addScaled, distance, ZERO } from '#src/math/vec3.js';
import type { OfflineRun } from '#src/offline/estimate.js';
import { parseRig } from '#src/protocol/rig.js';
import { poseCovarianceOf, type TrackPose } from '#src/recordings/exports/track.js';

export interface Comparison extends OfflineRun {
  /** As they were published. */
  filtered: Pose[];
  smoothed: (TrackPose & { covariance: number[] })[];
}

export async function filterAndSmooth(packets: Packet[], rig: RigInput, map?: StoredMap): Promise<Comparison> {
  const filtered: Pose[] = [];
  const run = await smoothPackets(packets, parseRig(rig), {
    maps: map && [map],
    onPose: (pose) => filtered.push(pose),
  });
  const poses = filtered.map((_, i) => run.track.poseAt(i));
  return { ...run, filtered, smoothed: poses.map((pose) => ({ ...pose, covariance: poseCovarianceOf(pose) })) };
}

/** The largest step between two poses that their velocities do not explain, in metres. */
export function largestJump(poses: Pick<TrackPose, 't' | 'position' | 'velocity'>[]): number {
  return poses.slice(1).reduce((largest, { t, position, velocity = ZERO }, i) => {
    const before = poses[i];
    const expected = addScaled(before.position, add(before.velocity ?? ZERO, velocity), (t - before.t) / 2);
    return Math.max(largest, distance(position, expected));
  }, 0);
}
