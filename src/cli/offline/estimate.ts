import { Estimator, type EstimatorOptions } from '../../estimator/index.js';
import { InputError } from '../../protocol/input-error.js';
import type { EstimatorEvent } from '../../protocol/messages.js';
import type { Rig } from '../../protocol/rig.js';
import { fileError, isBag, readRig, type RecordedPacket, type Recording, within } from '../../recordings/index.js';
import { SessionRecording } from '../../recordings/session/reader.js';
import { ProgressBar } from '../terminal/progress-bar.js';
import { SkippedFiles } from '../terminal/skipped-files.js';
import { Playback } from './playback.js';
import { PoseTrack } from './pose-track.js';
import type { RunLogger } from './run-logger.js';

export interface Run {
  estimator: Estimator;
  track: PoseTrack;
  events: EstimatorEvent[];
  skipped: SkippedFiles;
  /** The recording's first stamp. */
  start: number;
  /** Of a session's file that was run as it was recorded. */
  playback?: Playback;
}

/** The rig in `file`, or else the recording's own. */
export function rigOf(place: string, recording: Recording, file?: string): Rig {
  const rig = file === undefined ? recording.rig() : readRig(file);
  if (rig) return rig;
  if (isBag(place)) throw fileError(place, 'comes without a rig', 'Draft one with mins rig, and name it with --rig.');
  throw fileError(place, 'has no rig.json or rig.yaml, and no calibration files', 'Add one, or name a rig with --rig.');
}

/** All but images and scans were checked when the recording was opened. */
function push(estimator: Estimator, { packet, file }: RecordedPacket, skipped: SkippedFiles, logger?: RunLogger): void {
  const feed = (): void => (logger ? logger.push(estimator, packet) : estimator.push(packet));
  if (file === undefined) return feed();
  try {
    within(file, feed);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    skipped.add(packet.sensor, error);
  }
}

/** A session's file, unless another rig was asked for: its packets are then run afresh, like any others. */
export const playedAsRecorded = (recording: Recording, rig: Rig): SessionRecording | undefined =>
  recording instanceof SessionRecording && recording.rig() === rig ? recording : undefined;

/** Feeds a whole recording to a new estimator, or to the one that a session's file begins with. */
export async function estimate(recording: Recording, rig: Rig, logger?: RunLogger): Promise<Run> {
  const session = playedAsRecorded(recording, rig);
  const [track, bar, skipped] = [new PoseTrack(), new ProgressBar(), new SkippedFiles(rig)];
  const events: EstimatorEvent[] = [];
  const listeners: EstimatorOptions = {
    onPose() {
      const pose = driver.estimator.pose();
      if (!pose) return;
      track.add(pose);
      logger?.addPose(pose);
    },
    onEvent(event) {
      events.push(event);
      if (!session) track.follow(event);
      logger?.addEvent(event);
    },
  };
  const playback = session && new Playback(session, listeners, logger);
  const driver: { estimator: Estimator } = playback ?? { estimator: new Estimator(rig, listeners) };
  let start = driver.estimator.health().t ?? NaN;
  try {
    if (session && playback) {
      for (const step of session.steps()) {
        playback.take(step);
        if (Number.isNaN(start)) start = playback.estimator.health().t ?? NaN;
        bar.update(step.progress);
      }
    } else {
      for await (const recorded of recording.packets(rig, (sensor, error) => skipped.add(sensor, error))) {
        if (Number.isNaN(start)) start = recorded.packet.t;
        push(driver.estimator, recorded, skipped, logger);
        bar.update(recorded.progress);
      }
      driver.estimator.flush();
    }
    logger?.finish(driver.estimator, start);
  } finally {
    bar.stop();
  }
  return { estimator: driver.estimator, track, events, skipped, start, playback };
}
