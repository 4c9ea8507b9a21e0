import type { Rig } from '../../protocol/rig.js';
import { checkRunnable, fileError, isBag, readRig, type Recording } from '../../recordings/index.js';

/** The rig in `file`, or else the recording's own. */
export function rigOf(place: string, recording: Recording, file?: string): Rig {
  checkRunnable(recording);
  const rig = file === undefined ? recording.rig() : readRig(file);
  if (rig) return rig;
  if (isBag(place)) throw fileError(place, 'comes without a rig', 'Draft one with mins rig, and name it with --rig.');
  throw fileError(place, 'has no rig.json or rig.yaml, and no calibration files', 'Add one, or name a rig with --rig.');
}
