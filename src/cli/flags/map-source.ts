// From the map flags to a map.
import path from 'node:path';
import { loadMap, type MapOptions, optionsOf } from '../../maps/formats/index.js';
import { checkOptions, parseAnchor } from '../../maps/formats/settings.js';
import type { StoredMap } from '../../maps/stored-map.js';
import { NAME_PATTERN } from '../../protocol/fields.js';
import { InputError } from '../../protocol/input-error.js';
import type { Rig } from '../../protocol/rig.js';
import { isFolder } from '../../recordings/files.js';
import { fileError, type Recording, within } from '../../recordings/index.js';
import { type OpenedMap, openMap, ownMapIn } from '../../recordings/map-files.js';
import { SessionRecording } from '../../recordings/session/reader.js';
import type { MapFlags, MapSettingFlags } from './map.js';
import { rigOf } from './rig.js';
import { flagError, toNumber } from './values.js';

export interface MapSource {
  file: OpenedMap;
  /** Those of the flags, or else of the file. */
  options: MapOptions;
}

function optionsIn({ anchor, sigma }: MapSettingFlags): MapOptions {
  const given = {
    anchor: anchor === undefined ? undefined : parseAnchor(anchor, '--anchor'),
    sigma: sigma === undefined ? undefined : toNumber('--sigma', sigma),
  };
  try {
    return checkOptions(given);
  } catch (error) {
    throw error instanceof InputError
      ? flagError(`--${error.path.replace('.', "'s ")}`, error.problem, error.fix)
      : error;
  }
}

export function mapSourceAt(place: string, flags: MapSettingFlags): MapSource {
  const [given, file] = [optionsIn(flags), openMap(place)];
  return { file, options: within(file.paths[0], () => optionsOf(file, given)) };
}

export const loadSource = ({ file, options }: MapSource): StoredMap =>
  within(file.paths[0], () => loadMap(file, options));

/** The maps of --map, or else the recording's own if the rig has a map. */
export function mapSourcesOf(place: string, rig: Rig, flags: MapFlags): MapSource[] {
  const own = flags.map || rig.map === undefined ? undefined : ownMapIn(place);
  const places = flags.map ?? (own === undefined ? [] : [own]);
  const stray = (['anchor', 'sigma'] as const).find((flag) => flags[flag] !== undefined);
  if (stray && places.length === 0)
    throw flagError(`--${stray}`, 'describes a map, and there is none', 'Name one with --map.');
  return places.map((each) => mapSourceAt(each, flags));
}

export function checkOneMap({ map = [] }: MapFlags): void {
  if (map.length > 1)
    throw flagError(
      '--map',
      `is given ${map.length} times`,
      "Name one map. Only a session's file, run as it was recorded, takes several.",
    );
}

/** The name that a rig without `map` gets. */
function nameOf(place: string): string {
  const { name } = path.parse(path.resolve(place));
  return new RegExp(NAME_PATTERN).test(name) ? name : 'map';
}

/** The rig and the maps for an offline run, from the flags or else from the recording. */
export function rigAndMapsOf(
  place: string,
  recording: Recording,
  flags: MapFlags & { rig?: string },
): { rig: Rig; sources: MapSource[] } {
  // A session that was in a map at any time keeps its own rig, and so is played as it was recorded.
  const wasInMap =
    flags.map && flags.rig === undefined && recording instanceof SessionRecording && recording.wasInMap();
  if (!wasInMap) checkOneMap(flags);
  const rig = rigOf(place, recording, flags.rig, flags.map && !wasInMap ? nameOf(flags.map[0]) : undefined);
  const sources = mapSourcesOf(place, rig, flags);
  if (sources.length > 0 || rig.map === undefined) return { rig, sources };
  const lack = isFolder(place) ? 'holds no map.yaml, map.pcd or map.ply' : 'does not hold it';
  const fix = `Name its file with --map. mins map get ${rig.map} fetches it from a server.`;
  throw fileError(place, `needs the map ${rig.map}, and ${lack}`, fix);
}
