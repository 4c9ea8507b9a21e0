// The report of an offline run, for `mins run`.
import { evaluate } from '../../evaluation/evaluate.js';
import { hasOrientation, interpolatePoses } from '../../evaluation/reference.js';
import { isAnchored } from '../../evaluation/run.js';
import type { OfflineRun } from '../../offline/estimate.js';
import type { StampedPose } from '../../protocol/messages.js';
import { missingMapLines } from '../terminal/summary.js';
import { figure, tabulate } from '../terminal/text.js';

/** The estimate is the side that is interpolated, since it has a pose for every IMU sample. */
export function errorLines({ estimator, track }: OfflineRun, truth: StampedPose[]): string[] {
  const hasInitialState = estimator.rig.initialState !== undefined;
  const reference = interpolatePoses(track.around(truth));
  const alignments = isAnchored({ poses: [], health: estimator.health(), hasInitialState }) ? [false, true] : [true];
  const scores = alignments.map((align) => evaluate(truth, reference, { align }));
  if (scores[0].count === 0) return ["The truth has no pose within the estimate's time span."];
  const rows = scores.map(({ positionRmse, horizontalRmse, orientationRmse }, i) => [
    alignments[i] ? 'yaw and translation aligned' : 'as written',
    figure(positionRmse),
    figure(horizontalRmse),
    figure(hasOrientation(truth) ? (orientationRmse * 180) / Math.PI : NaN),
  ]);
  const subject = `RMSE at ${scores[0].count} of ${truth.length} true poses`;
  return tabulate([subject, 'position (m)', 'horizontal (m)', 'orientation (deg)'], rows, (column) => column > 0);
}

/** Says when the place in the map was found, if the rig has a map. */
export function mapLines({ estimator, track, start }: OfflineRun): string[] {
  const { map } = estimator.health();
  if (!map) return [];
  const found = track.firstInMap;
  if (found === undefined)
    return [`The place in the map ${map.name} was never found, so the poses are in a frame of their own.`];
  const when =
    estimator.rig.initialState?.frame === 'map' && found === track.at(0).t
      ? 'known from the start'
      : `found after ${(found - start).toFixed(1)} s`;
  const fit = typeof map.fit === 'number' ? `, and ${(100 * map.fit).toFixed(0)}% of the last scan fitted the map` : '';
  return [`The place in the map ${map.name} was ${when}. At the end its state was ${map.state}${fit}.`];
}

/** Says whether the poses of a session's file came out as they were recorded. */
export function playbackLines({ playback }: OfflineRun, isSmoothed = false): string[] {
  if (!playback) return [];
  const { poses, differentPoses, hasChangedFrame, refusedPackets, firstRefusal } = playback;
  const causes = missingMapLines(playback);
  const guess = causes.length > 0 ? '' : ' Was it recorded by another release of mins-server or Node?';
  return [
    differentPoses === 0
      ? `All ${poses} poses equal the recorded ones, bit for bit.`
      : `${differentPoses} of ${poses} poses differ from the recorded ones.${guess}`,
    ...causes,
    ...(isSmoothed ? ['Those are the poses before smoothing.'] : []),
    ...(hasChangedFrame && !isSmoothed
      ? ['They stand as they were published: those before an alignment are in the frame of their time.']
      : []),
    ...(refusedPackets > 0 ? [`${refusedPackets} packets were refused. The first: ${firstRefusal}`] : []),
  ];
}
