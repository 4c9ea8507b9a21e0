// A "pose" that starts again at the origin is an odometry: its world is wherever it last started.
import { distance, norm, type Vec3, vec3 } from '../../../math/vec3.js';
import type { PosePacket } from '../../../protocol/sensors/pose.js';
import { type Finding, rounded, sensorPatch } from '../../context/finding.js';

export interface RestartWatch {
  t: number;
  position: Vec3;
  /** The last jump to the origin. It is confirmed once the poses have gone on from there. */
  restart?: { t: number; metres: number; position: Vec3; isConfirmed: boolean };
}

/** A restart is a step of more than `from` metres that ends within `to` metres of the origin. */
const STEP = { from: 1, to: 0.1 };
/** Poses must go on from the origin for this many seconds. A tracker that has lost its target sends zeros, and then jumps back. */
const CONFIRMING_SECONDS = 1;
/** A pose sensor that is away for longer than this many seconds may find the robot back at the origin. */
const LONGEST_ABSENCE = 15;

/** The keys that turn a pose sensor into an odometry. */
export const AS_ODOMETRY = { type: 'odometry', noise: null, worldAxes: null };

export function watchRestarts(memory: { watch?: RestartWatch }, packet: PosePacket): Finding | undefined {
  const [{ sensor, t }, position] = [packet, vec3(packet.position)];
  const watch = (memory.watch ??= { t, position });
  const metres = distance(watch.position, position);
  if (metres > STEP.from && !watch.restart?.isConfirmed) {
    const isRestart = norm(position) < STEP.to && t - watch.t < LONGEST_ABSENCE;
    watch.restart = isRestart ? { t, metres, position, isConfirmed: false } : undefined;
  }
  watch.t = t;
  watch.position = position;
  const { restart } = watch;
  if (!restart) return undefined;
  restart.isConfirmed ||= t - restart.t > CONFIRMING_SECONDS && distance(restart.position, position) > 0;
  if (!restart.isConfirmed) return undefined;
  return {
    code: 'pose_restarted',
    sensor,
    message: `${sensor} has jumped ${rounded(restart.metres)} m back to its origin and gone on from there, as an odometry does when it restarts.`,
    evidence: { metres: restart.metres, t: restart.t },
    fix: `Give ${sensor} the type odometry, which fuses only its steps.`,
    patch: sensorPatch(sensor, AS_ODOMETRY),
  };
}
