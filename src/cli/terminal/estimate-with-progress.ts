import { smoothRecording } from '../../mapping/smoothing/smooth.js';
import { type EstimateOptions, estimateRecording, type OfflineRun } from '../../offline/estimate.js';
import type { Rig } from '../../protocol/rig.js';
import type { Recording } from '../../recordings/index.js';
import { ProgressBar } from './progress-bar.js';
import { SkippedFiles } from './skipped-files.js';

/** Runs an estimator over a recording behind a progress bar, and names the files that it skips. */
export async function estimateWithProgress(
  recording: Recording,
  rig: Rig,
  { smooth, ...options }: Pick<EstimateOptions, 'logger' | 'maps' | 'alignsPlayback'> & { smooth?: boolean },
): Promise<OfflineRun & { skipped: SkippedFiles }> {
  const [bar, skipped] = [new ProgressBar(), new SkippedFiles(rig)];
  try {
    const run = await (smooth ? smoothRecording : estimateRecording)(recording, rig, {
      ...options,
      onProgress: (share) => bar.update(share),
      onSkipped: (sensor, error) => skipped.add(sensor, error),
    });
    return { ...run, skipped };
  } finally {
    bar.stop();
  }
}
