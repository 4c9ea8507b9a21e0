import path from 'node:path';
import { checkMapFolder, filesOf, writeMapFolder } from '../../mapping/map-folder.js';
import { mapKindsOf, mapRecording } from '../../mapping/map-recording.js';
import { RESOLUTION } from '../../mapping/render/index.js';
import type { Rig } from '../../protocol/rig.js';
import { isSameFile } from '../../recordings/files.js';
import { fileError, openRecording, type Recording } from '../../recordings/index.js';
import { rigOf } from '../flags/rig.js';
import { flagError, toNumber } from '../flags/values.js';
import { ProgressBar } from '../terminal/progress-bar.js';
import { diagnosisLines, eventLines } from '../terminal/run-events.js';
import { withoutInterrupt } from '../terminal/signals.js';
import { SkippedFiles } from '../terminal/skipped-files.js';
import { printSections, printWarnings } from '../terminal/text.js';
import { driveLines, outcomeLines, surveySensorLines } from './build-report.js';

export interface BuildFlags {
  rig?: string;
  out: string;
  grid?: boolean;
  resolution?: string;
  force?: boolean;
}

/** Refuses now what would fail, or destroy data, at the end of a long run. */
function checkOutputs(recording: Recording, rig: Rig, { rig: rigFile, out, grid, force }: BuildFlags): void {
  if (out === '') throw flagError('--out', 'is empty', 'Name a folder.');
  for (const kind of mapKindsOf(rig, { grid })) {
    for (const file of filesOf(kind).map((name) => path.join(out, name))) {
      if (recording.holds(file)) throw fileError(file, 'is part of the recording', 'Name another folder.');
      if (rigFile !== undefined && isSameFile(file, rigFile))
        throw fileError(file, 'is the rig', 'Name another folder.');
    }
    checkMapFolder(out, kind, { force });
  }
}

export async function buildMap(place: string, flags: BuildFlags): Promise<void> {
  const { least, most } = RESOLUTION;
  const resolution =
    flags.resolution === undefined ? undefined : toNumber('--resolution', flags.resolution, least, most);
  const recording = openRecording(place);
  const rig = rigOf(place, recording, flags.rig);
  checkOutputs(recording, rig, flags);

  const [bar, skipped] = [new ProgressBar(), new SkippedFiles(rig)];
  const built = await mapRecording(recording, rig, {
    grid: flags.grid,
    resolution,
    onProgress: (share) => bar.update(share),
    onSkipped: (sensor, error) => skipped.add(sensor, error),
  }).finally(() => {
    bar.stop();
    printWarnings(recording);
  });
  withoutInterrupt(() => writeMapFolder(flags.out, built, flags));
  const { run } = built.survey;
  printSections([
    surveySensorLines(run.estimator.health(), rig),
    skipped.lines(),
    eventLines(run),
    diagnosisLines(run),
    driveLines(built),
    outcomeLines(built, flags.out),
  ]);
}
