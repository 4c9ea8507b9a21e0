import { SingleBar } from 'cli-progress';
import { Estimator } from '../../estimator/index.js';
import { InputError } from '../../protocol/input-error.js';
import type { EstimatorEvent } from '../../protocol/messages.js';
import type { Rig } from '../../protocol/rig.js';
import { fileError, isBag, readRig, type RecordedPacket, type Recording, within } from '../../recordings/index.js';
import { PoseTrack } from './pose-track.js';
import type { RunLogger } from './run-logger.js';
import { SkippedFiles } from './skipped-files.js';

export interface Run {
  estimator: Estimator;
  track: PoseTrack;
  events: EstimatorEvent[];
  skipped: SkippedFiles;
  /** The recording's first stamp. */
  start: number;
}

const STEPS = 1000;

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

/** Feeds a whole recording to a new estimator. The bar draws itself only if standard error is a terminal. */
export async function estimate(recording: Recording, rig: Rig, logger?: RunLogger): Promise<Run> {
  const track = new PoseTrack();
  const events: EstimatorEvent[] = [];
  const estimator = new Estimator(rig, {
    onPose() {
      const pose = estimator.pose();
      if (!pose) return;
      track.add(pose);
      logger?.addPose(pose);
    },
    onEvent(event) {
      events.push(event);
      track.follow(event);
      logger?.addEvent(event);
    },
  });
  // The terminal's modes stay as they are, so Ctrl-C needs no handler to restore them.
  const format = '{bar} {percentage}%  {eta_formatted} left';
  const bar = new SingleBar({ format, clearOnComplete: true, linewrap: true, etaBuffer: 100 });
  const skipped = new SkippedFiles(rig);
  let [start, step] = [NaN, 0];
  try {
    for await (const recorded of recording.packets(rig, (sensor, error) => skipped.add(sensor, error))) {
      const { packet, progress } = recorded;
      // Opening the files takes a while, which would spoil the estimate of the time left.
      if (Number.isNaN(start)) {
        start = packet.t;
        bar.start(STEPS, 0);
      }
      push(estimator, recorded, skipped, logger);
      if (progress * STEPS >= step + 1) bar.update((step = Math.floor(progress * STEPS)));
    }
    estimator.flush();
    logger?.finish(estimator, start);
  } finally {
    bar.stop();
  }
  return { estimator, track, events, skipped, start };
}
