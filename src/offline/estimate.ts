// Runs an estimator over a recording, or over packets in memory, as fast as it can.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Estimator } from '../estimator/index.js';
import type { StoredMap } from '../maps/stored-map.js';
import { InputError } from '../protocol/input-error.js';
import type { Rig } from '../protocol/rig.js';
import type { Packet } from '../protocol/sensors/index.js';
import { type RecordedPacket, type Recording, within } from '../recordings/index.js';
import type { LeaveOut, SkipFile } from '../recordings/recording.js';
import type { SessionRecording } from '../recordings/session/reader.js';
import { type OutputOptions, RunOutput } from './output.js';
import { Playback, type PlaybackReport, playedAsRecorded } from './playback.js';

/** A run with a signal lets the event loop turn this often, so that a timer or a message can abort it. */
const YIELD_INTERVAL_MS = 20;

export interface EstimateOptions extends OutputOptions {
  /** The map that the rig names. A session's file picks among several by the hashes that it recorded. */
  maps?: StoredMap[];
  /** Moves the track of a session's file at an alignment, as any other. Otherwise it stays as it was published. */
  alignsPlayback?: boolean;
  /** Stops the run after the current packet, whose poses are still delivered. A callback may abort it. */
  signal?: AbortSignal;
  /** Called after each packet with the share of the input that has been read, from 0 to 1. */
  onProgress?: (share: number) => void;
  /** Called for each image, scan or bag message of a recording that cannot be used. Without it, the run rejects. */
  onSkipped?: SkipFile;
}

export interface OfflineRun extends Pick<RunOutput, 'track' | 'events'> {
  /** The estimator as the last packet left it. */
  estimator: Estimator;
  /** The first stamp of the input, in seconds. It is NaN if no packet was read. */
  start: number;
  /** Whether the signal ended the run. The other fields then cover the packets up to that point. */
  isStopped: boolean;
  /** How the poses compare with the recorded ones, if a session's file was played as it was recorded. */
  playback?: PlaybackReport;
}

/**
 * Passes each item to `take`, and resolves with whether the signal stopped that.
 * Leaving the loop early ends the reader's generator, which closes its file.
 */
async function consume<Item extends { progress: number }>(
  items: Iterable<Item> | AsyncIterable<Item>,
  { signal, onProgress }: EstimateOptions,
  take: (item: Item) => void,
): Promise<boolean> {
  if (signal?.aborted) return true;
  let yieldedAt = performance.now();
  for await (const item of items) {
    take(item);
    onProgress?.(item.progress);
    if (signal && performance.now() - yieldedAt >= YIELD_INTERVAL_MS) {
      await nextTurn();
      yieldedAt = performance.now();
    }
    if (signal?.aborted) return true;
  }
  return false;
}

/** Images and scans may still be refused here. All other packets were checked when the recording was opened. */
function push(estimator: Estimator, { packet, file }: RecordedPacket, { logger, onSkipped }: EstimateOptions): void {
  const feed = (): void => (logger ? logger.push(estimator, packet) : estimator.push(packet));
  if (file === undefined) return feed();
  try {
    within(file, feed);
  } catch (error) {
    if (!(error instanceof InputError) || !onSkipped) throw error;
    estimator.noteRefusal(packet, error);
    onSkipped(packet.sensor, error);
  }
}

/** @param read gets the function to call for each packet that it leaves out */
async function runFromRig(
  read: (leaveOut: LeaveOut) => Iterable<RecordedPacket> | AsyncIterable<RecordedPacket>,
  rig: Rig,
  options: EstimateOptions,
): Promise<OfflineRun> {
  const output = new RunOutput(options, { followsAlignment: true });
  const estimator: Estimator = new Estimator(rig, { ...output.callbacksFor(() => estimator), map: options.maps?.[0] });
  const packets = read((packet, error) => estimator.noteRefusal(packet, error));
  let start = NaN;
  const isStopped = await consume(packets, options, (recorded) => {
    if (Number.isNaN(start)) start = recorded.packet.t;
    push(estimator, recorded, options);
    output.deliver();
  });
  // A stopped run is not flushed, so that its poses are exactly the first poses of the whole run.
  if (!isStopped) estimator.flush();
  output.deliver();
  options.logger?.finish(estimator, start);
  return { estimator, track: output.track, events: output.events, start, isStopped };
}

async function runAsRecorded(session: SessionRecording, options: EstimateOptions): Promise<OfflineRun> {
  const output = new RunOutput(options, { followsAlignment: options.alignsPlayback === true });
  const playback: Playback = new Playback(
    session,
    output.callbacksFor(() => playback.estimator),
    options,
  );
  let start = playback.estimator.health().t ?? NaN;
  const isStopped = await consume(session.steps(), options, (step) => {
    playback.apply(step);
    if (Number.isNaN(start)) start = playback.estimator.health().t ?? NaN;
    output.deliver();
  });
  const { estimator } = playback;
  options.logger?.finish(estimator, start);
  const { track, events } = output;
  const report = playback.report({ isStopped });
  if (options.alignsPlayback) report.hasChangedFrame = false;
  return { estimator, track, events, start, isStopped, playback: report };
}

/** Feeds a recording to a new estimator. A session's file with its own rig starts from the snapshot in the file. */
export async function estimateRecording(
  recording: Pick<Recording, 'packets'>,
  rig: Rig,
  options: EstimateOptions = {},
): Promise<OfflineRun> {
  const session = playedAsRecorded(recording, rig);
  if (session) return runAsRecorded(session, options);
  const { onSkipped } = options;
  const read = (leaveOut: LeaveOut): ReturnType<Recording['packets']> => {
    const skip: SkipFile = (sensor, error) => {
      leaveOut({ sensor }, error);
      onSkipped?.(sensor, error);
    };
    return recording.packets(rig, onSkipped && skip, leaveOut);
  };
  return runFromRig(read, rig, options);
}

/** Feeds packets to a new estimator. They are not changed, so many runs can share them. An invalid one rejects. */
export function estimatePackets(
  packets: readonly Packet[],
  rig: Rig,
  options: Omit<EstimateOptions, 'onSkipped'> = {},
): Promise<OfflineRun> {
  function* withProgress(): Generator<RecordedPacket> {
    for (const [i, packet] of packets.entries()) yield { packet, progress: (i + 1) / packets.length };
  }
  return runFromRig(withProgress, rig, options);
}
