// Offline smoothing: a run of the filter, and then a backward pass that corrects each pose with later data.
import { type EstimateOptions, estimatePackets, estimateRecording, type OfflineRun } from '../../offline/estimate.js';
import type { Rig } from '../../protocol/rig.js';
import type { Packet } from '../../protocol/sensors/index.js';
import type { Recording } from '../../recordings/index.js';
import { SegmentStore } from './segment-store.js';
import { Smoother } from './smoother.js';

/** The callbacks get the filter's own poses and events. A run that is stopped is smoothed with the data up to there. */
export type SmoothOptions = Omit<EstimateOptions, 'observer'>;

/** About the share of the time that the forward pass takes. */
const FORWARD_SHARE = 0.9;

async function smooth(
  estimate: (options: EstimateOptions) => Promise<OfflineRun>,
  options: SmoothOptions,
): Promise<OfflineRun> {
  const store = new SegmentStore();
  try {
    const observer = new Smoother(store);
    const onProgress = (share: number): void => {
      store.check();
      options.onProgress?.(FORWARD_SHARE * share);
    };
    const run = await estimate({ ...options, observer, onProgress });
    for (const share of observer.rewrite(run.track)) options.onProgress?.(FORWARD_SHARE + (1 - FORWARD_SHARE) * share);
    options.logger?.replacePoses(run.track);
    return run;
  } finally {
    store.close();
  }
}

/** As `estimateRecording`, but each pose of the `track` uses all data up to the next reset, and is in the frame of that time. */
export const smoothRecording = (recording: Recording, rig: Rig, options: SmoothOptions = {}): Promise<OfflineRun> =>
  smooth((all) => estimateRecording(recording, rig, all), options);

/** As `smoothRecording`, for packets in memory. */
export const smoothPackets = (
  packets: readonly Packet[],
  rig: Rig,
  options: Omit<SmoothOptions, 'onSkipped'> = {},
): Promise<OfflineRun> => smooth((all) => estimatePackets(packets, rig, all), options);
