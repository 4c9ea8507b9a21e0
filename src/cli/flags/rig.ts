import { parseRig, type Rig } from '../../protocol/rig.js';
import { isFile } from '../../recordings/files.js';
import { checkRunnable, fileError, isBag, readRig, type Recording } from '../../recordings/index.js';
import { formatOf, noKnownStart } from '../../recordings/ros/storage/formats.js';

/**
 * The rig in `file`, or else the recording's own.
 * @param map the name of the map for a rig that names none
 */
export function rigOf(place: string, recording: Recording, file?: string, map?: string): Rig {
  checkRunnable(recording);
  // A file gets the name before it is checked, since its initialState may be in the map.
  const files = file === undefined ? (recording.rigFiles?.() ?? []) : [file];
  const rig = files.length === 1 ? readRig(files[0], map) : recording.rig();
  if (rig) return map === undefined || rig.map !== undefined ? rig : parseRig({ ...rig, map });
  // A failed download of a session's file lacks more than a rig.
  if (isFile(place) && formatOf(place) === undefined) throw noKnownStart(place);
  if (isBag(place)) throw fileError(place, 'comes without a rig', 'Draft one with mins rig, and name it with --rig.');
  throw fileError(place, 'has no rig.json or rig.yaml, and no calibration files', 'Add one, or name a rig with --rig.');
}
