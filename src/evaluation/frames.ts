// A run's world frame changes when GNSS or a map aligns it, and when its filter starts again.
import { compose, fromRows, type Transform, transformOf } from '../math/se3.js';
import { log, toQuaternion } from '../math/so3.js';
import { norm } from '../math/vec3.js';
import { GLOBAL_FRAMES, type GlobalFrame, globalFrameOf, type Run, type RunEvent, type RunPose } from './run.js';

/** Poses that follow each other in one frame. */
export interface Stretch {
  poses: RunPose[];
  /** All stretches in one global frame share it. Any other has its own. */
  global?: GlobalFrame;
}

/** It loses its covariance, which knows nothing of the error of the move. */
function movedPose(pose: RunPose, T_new_old: Transform): RunPose {
  const { R, p } = compose(T_new_old, transformOf(pose));
  return { ...pose, position: p, orientation: toQuaternion(R), covariance: undefined };
}

/** Cuts a run where its frame changes by an unknown amount, and moves the poses where an event gives the amount. */
export function stretchesOf({ poses, events }: Run): { stretches: Stretch[]; wereMoved: boolean } {
  const eventsBefore = new Map<number, RunEvent[]>();
  for (const event of events)
    eventsBefore.set(event.posesBefore, [...(eventsBefore.get(event.posesBefore) ?? []), event]);
  const stretches: Stretch[] = [];
  let wereMoved = false;
  let current: Stretch | undefined;
  poses.forEach((pose, i) => {
    const news = eventsBefore.get(i) ?? [];
    for (const { code, T_new_old: rows } of news) {
      if (code === 'started' || code === 'reset') current = undefined;
      const T_new_old = rows && fromRows(rows);
      if (!current || !T_new_old || norm(T_new_old.p) + norm(log(T_new_old.R)) === 0) continue;
      current.poses = current.poses.map((earlier) => movedPose(earlier, T_new_old));
      wereMoved = true;
    }
    // A subscriber without the events topic sees only that something has happened.
    const previous = poses[Math.max(i - 1, 0)];
    const isUnexplained = events.length === 0 && (pose.frame !== previous.frame || pose.resets !== previous.resets);
    if (!current || isUnexplained) stretches.push((current = { poses: [] }));
    current.poses.push(pose);
    current.global = globalFrameOf(pose);
  });
  return { stretches, wereMoved };
}

/** The poses of each of the frames, in time order. */
export function framesOf(stretches: Stretch[]): Stretch[] {
  const shared = GLOBAL_FRAMES.map((global) => ({
    global,
    poses: stretches.filter((stretch) => stretch.global === global).flatMap(({ poses }) => poses),
  }));
  return [...stretches.filter(({ global }) => !global), ...shared.filter(({ poses }) => poses.length > 0)];
}
