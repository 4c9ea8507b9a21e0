// From a recording to a survey: the filter gives the odometry, and loops and fixes correct it.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { compose, fromRows, IDENTITY_TRANSFORM, type Transform } from '../math/se3.js';
import { toQuaternion } from '../math/so3.js';
import { estimateRecording, type OfflineRun } from '../offline/estimate.js';
import { InputError } from '../protocol/input-error.js';
import type { StampedPose } from '../protocol/messages.js';
import type { Rig } from '../protocol/rig.js';
import type { RecordedPacket, Recording } from '../recordings/index.js';
import type { PoseGraph } from './graph/pose-graph.js';
import { type ClosedLoops, closeLoops } from './loops/close-loops.js';
import { DriveLog, type Keyframe } from './odometry/drive-log.js';
import { alignmentOf, FixLog } from './odometry/fixes.js';
import { odometryGraph } from './odometry/odometry-graph.js';
import type { TimedPose } from './odometry/pose-path.js';
import type { Survey, SurveyOptions } from './survey.js';

/** The filter's share of the progress. */
const FILTER_SHARE = 0.5;

/** A rig that localizes in a map is surveyed without it. A first pose in that map keeps the new map in the old one's frame. */
function withoutMap({ initialState, ...rig }: Rig): Rig {
  delete rig.map;
  return {
    ...rig,
    ...(initialState && { initialState: { ...initialState, frame: initialState.frame === 'enu' ? 'enu' : 'local' } }),
  };
}

function runFilter(
  recording: Recording,
  rig: Rig,
  drive: DriveLog,
  fixes: FixLog,
  options: SurveyOptions,
): Promise<OfflineRun> {
  const sensors = Object.entries(rig.sensors).map(
    ([name, config]) => [name, config.type === 'gnss' ? { ...config, enabled: false } : config] as const,
  );
  const packets: Recording['packets'] = async function* (_, skip, leaveOut): AsyncGenerator<RecordedPacket> {
    for await (const recorded of recording.packets(rig, skip, leaveOut)) {
      fixes.add(recorded.packet, drive);
      yield recorded;
    }
  };
  return estimateRecording(
    { packets },
    { ...rig, sensors: Object.fromEntries(sensors) },
    {
      ...options,
      onProgress: (share) => options.onProgress?.(FILTER_SHARE * share),
      onPose: (pose) => drive.addPose(pose),
      onEvent: (event) => drive.addEvent(event),
      onScan: (scan) => drive.addScan(scan),
    },
  );
}

/** Each part between resets is moved to its own fixes, as a first guess. Undefined if no part's fixes show its heading. */
function onEarth(graph: PoseGraph, keyframes: Keyframe[], positions: PoseGraph['positions']): PoseGraph | undefined {
  const parts = [...new Set(keyframes.map(({ part }) => part))];
  const alignments = parts.map((part) =>
    alignmentOf(
      graph.poses,
      positions.filter(({ node }) => keyframes[node].part === part),
    ),
  );
  const alignmentAt = (part: number): Transform | undefined =>
    alignments.slice(0, part + 1).findLast(Boolean) ?? alignments.find(Boolean);
  const nearest = parts.map(alignmentAt);
  if (!nearest[0]) return undefined;
  return {
    ...graph,
    positions,
    poses: graph.poses.map((pose, k) => compose(nearest[keyframes[k].part] as Transform, pose)),
  };
}

async function finish<Result>(work: Generator<number, Result>, { signal, onProgress }: SurveyOptions): Promise<Result> {
  for (let next = work.next(); ; next = work.next()) {
    if (next.done) return next.value;
    onProgress?.(FILTER_SHARE + (1 - FILTER_SHARE) * next.value);
    if (signal) await nextTurn();
    signal?.throwIfAborted();
  }
}

/** The scans follow the keyframes, and `odom` follows the scans, so the path has no step at the filter's updates. */
function trajectoryOf({ keyframes, scans, odom }: DriveLog, poses: Transform[], rig: Rig): Iterable<StampedPose> {
  const T_imu_body = rig.T_imu_body ? fromRows(rig.T_imu_body) : IDENTITY_TRANSFORM;
  const targets = keyframes
    .map(({ time, part }, k) => ({ time, part, pose: poses[k] }))
    .sort((a, b) => a.time - b.time);
  function* bodyAtScans(): Generator<TimedPose> {
    for (const { time, part, pose } of scans.through(targets)) yield { time, part, pose: compose(pose, T_imu_body) };
  }
  return {
    *[Symbol.iterator]() {
      for (const { t, pose } of odom.through(bodyAtScans()))
        yield { t, position: pose.p, orientation: toQuaternion(pose.R) };
    },
  };
}

/** Warns of each part after a reset that neither a loop nor fixes tie to the first part. */
function untiedParts(keyframes: Keyframe[], { loops }: ClosedLoops, { positions }: PoseGraph): string[] {
  const partOf = (index: number): number => keyframes[index].part;
  const links = loops.filter(({ isKept }) => isKept).map(({ from, to }) => [partOf(from), partOf(to)]);
  const tied = new Set([0, ...positions.map(({ node }) => partOf(node))]);
  for (const part of tied) for (const link of links) if (link.includes(part)) link.forEach((each) => tied.add(each));
  return keyframes
    .filter(({ part }, k) => !tied.has(part) && part !== partOf(k - 1))
    .map(
      ({ t }) =>
        `The filter started again at ${t.toFixed(1)} s, and nothing ties the drive from there to the rest. It is drawn as if the robot had not moved meanwhile.`,
    );
}

/** Rejects with an InputError if no scan got a pose. */
export async function surveyRecording(recording: Recording, stated: Rig, options: SurveyOptions = {}): Promise<Survey> {
  const rig = withoutMap(stated);
  const [drive, fixes] = [new DriveLog(), new FixLog(rig)];
  const run = await runFilter(recording, rig, drive, fixes, options);
  options.signal?.throwIfAborted();
  const { keyframes } = drive;
  const { waitingFor, frame, origin } = run.estimator.health();
  if (keyframes.length === 0 || drive.odom.length === 0) {
    const fix =
      waitingFor && run.track.length === 0
        ? `The filter was waiting for: ${waitingFor}`
        : "Check the scanner's topic, its clock and its range.";
    throw new InputError('bad_recording', 'recording', 'has no scan with a pose', fix);
  }

  const odometry = odometryGraph(keyframes, drive.T_world_odometry);
  const placed = onEarth(odometry, keyframes, fixes.priors(drive));
  const closed = await finish(closeLoops(keyframes, placed ?? odometry), options);
  const place = placed ? fixes.origin : frame === 'enu' ? origin : undefined;
  const unplaced =
    fixes.count > 0 && !placed ? ['The fixes span too little to show north, so the map has no anchor.'] : [];
  return {
    scans: keyframes.map(({ t, origin, points, isPlanar }, k) => ({
      t,
      T_world_imu: closed.poses[k],
      origin,
      points,
      isPlanar,
    })),
    loops: closed.loops.map(({ from, to, isKept }) => ({ from, to, isKept })),
    trajectory: trajectoryOf(drive, closed.poses, rig),
    ...(place && { anchor: { ...place, yaw: 0 } }),
    warnings: [...untiedParts(keyframes, closed, placed ?? odometry), ...unplaced],
    run,
  };
}
