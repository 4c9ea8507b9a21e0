import { decodeText, parseDocument, tidy } from '../../protocol/document.js';
import type { RigInput } from '../../protocol/rig.js';
import { draftRig } from '../../recordings/draft/index.js';
import { readBytes, writeLines } from '../../recordings/files.js';
import { checkWritable, fileError, openRecording, readRig, type Recording, writeRig } from '../../recordings/index.js';
import { repaired } from '../../tuning/repair.js';
import { changesOf, tunedText } from '../../tuning/rig-text.js';
import { tune } from '../../tuning/tune.js';
import { ProgressBar } from '../terminal/progress-bar.js';
import { printSections } from '../terminal/text.js';
import { tuningSections } from './report.js';

export interface TuneFlags {
  rig?: string;
  out: string;
}

/** The file that the user has named, or the recording's own, or else a draft. */
async function statedRig(
  place: string,
  recording: Recording,
  named?: string,
): Promise<{ rig: RigInput; text: string }> {
  // This refuses a recording with several rig files.
  if (named === undefined) recording.rig();
  const file = named ?? recording.rigFiles?.().at(0);
  if (file === undefined) {
    const { rig, yaml } = await draftRig(place, []);
    return { rig, text: yaml };
  }
  // This refuses a bad rig, and names its file.
  readRig(file);
  const bytes = readBytes(file);
  return { rig: parseDocument(bytes, file, 'bad_rig') as RigInput, text: tidy(decodeText(bytes, file, 'bad_rig')) };
}

export async function tuneRecording(place: string, { rig: named, out }: TuneFlags): Promise<void> {
  const recording = openRecording(place);
  checkWritable(out);
  if (recording.holds(out)) throw fileError(out, 'is part of the recording', 'Name another file.');
  const { rig, text } = await statedRig(place, recording, named);

  const bar = new ProgressBar();
  const tuning = await tune(place, rig, { onProgress: (share) => bar.update(share) }).finally(() => bar.stop());
  if (/\.json$/i.test(out)) writeRig(out, repaired(rig, tuning.repairs));
  else writeLines(out, [tunedText(text, rig, tuning.repairs).trimEnd()]);
  printSections([
    ...tuningSections(tuning, changesOf(rig, tuning.repairs)),
    [`Wrote ${out}. Next: mins run ${place} --rig ${out}`],
  ]);
}
