// The subcommands that call a server.
import fs from 'node:fs';
import path from 'node:path';
import type { MapInfo, MinsClient } from '../../client/index.js';
import { hashMap } from '../../maps/formats/index.js';
import { anchorText } from '../../maps/formats/settings.js';
import { accessing, fileError, isFolder } from '../../recordings/files.js';
import { extensionOf, mapFilesAt } from '../../recordings/map-files.js';
import type { AccessFlags } from '../flags/access.js';
import { mapSourceAt } from '../flags/map-source.js';
import type { MapSettingFlags } from '../flags/map.js';
import { flagError } from '../flags/values.js';
import { clientOf } from '../remote/client-of.js';
import { upload } from '../remote/maps.js';
import { figure, printSections, shortHash, tabulate } from '../terminal/text.js';

export interface ServerFlags extends AccessFlags {
  server: string;
}
export type PutFlags = ServerFlags & MapSettingFlags;
export type ListFlags = ServerFlags & { json?: boolean };
export type GetFlags = ServerFlags & { out: string; force?: boolean };

const MOST_SESSIONS_NAMED = 3;
const OUTCOMES = { created: 'Stored', replaced: 'Replaced', unchanged: 'The server already had' };

const serverOf = (flags: ServerFlags): MinsClient => clientOf('--server', flags.server, flags);

const extentOf = ({ kind, bounds: { least, most } }: MapInfo): string =>
  (kind === 'grid' ? [0, 1] : [0, 1, 2]).map((axis) => figure(most[axis] - least[axis])).join(' x ');

function usersOf({ sessions }: MapInfo): string {
  const more = sessions.length - MOST_SESSIONS_NAMED;
  return sessions.slice(0, MOST_SESSIONS_NAMED).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

export async function putMap(name: string, place: string, flags: PutFlags): Promise<void> {
  const map = await upload(serverOf(flags), name, mapSourceAt(place, flags));
  const anchor = map.anchor ? `, anchored at ${anchorText(map.anchor)}` : '';
  printSections([
    [
      `${OUTCOMES[map.result]} the map ${name}: a ${map.kind} of ${extentOf(map)} m${anchor}, with the hash ${shortHash(map.hash)}.`,
      map.sessions.length > 0 ? `It is used by ${usersOf(map)}.` : `To use it, give a rig the key map: ${name}`,
    ],
  ]);
}

export async function listMaps(flags: ListFlags): Promise<void> {
  const maps = await serverOf(flags).listMaps();
  if (flags.json) return console.log(JSON.stringify(maps, null, 2));
  if (maps.length === 0) return console.log('There is no map. Store one with mins map put NAME FILE.');
  const rows = maps.map((map) => [
    map.name,
    map.kind,
    extentOf(map),
    figure(map.bytes / 1e6),
    figure(map.sigma),
    map.anchor ? anchorText(map.anchor) : '-',
    shortHash(map.hash),
    usersOf(map),
  ]);
  const headings = ['name', 'kind', 'extent (m)', 'MB', 'sigma (m)', 'anchor', 'hash', 'sessions'];
  printSections([tabulate(headings, rows, (column) => column === 3 || column === 4)]);
}

function targetOf(name: string, out: string, extension: string): string {
  const named = isFolder(out) ? undefined : /\.(ya?ml|pcd|ply|pgm|png)$/i.exec(out)?.[1].toLowerCase();
  if (named === undefined) return path.join(out, `${name}.${extension}`);
  if (named.replace('yml', 'yaml') === extension) return out;
  throw flagError(
    '--out',
    `ends in .${named}, and the map ${name} is a .${extension} file`,
    'Name such a file, or a folder.',
  );
}

export async function getMap(name: string, flags: GetFlags): Promise<void> {
  const client = serverOf(flags);
  const { anchor, sigma, hash } = await client.getMapInfo(name);
  const map = await client.downloadMap(name);
  // The server tells a sigma even if none was put. The files carry just what was, so that they have the same hash.
  const options = [{ anchor }, { anchor, sigma }].find((each) => hashMap(map, each) === hash);
  if (!options) throw flagError(`the map ${name}`, 'changed during the download', 'Get it again.');
  const files = mapFilesAt(targetOf(name, flags.out, extensionOf(map)), map, options);
  const taken = flags.force ? undefined : [...files.keys()].find((file) => fs.existsSync(file));
  if (taken !== undefined) throw fileError(taken, 'exists', 'Give --out another path, or add --force.');
  for (const [file, bytes] of files) {
    accessing(file, 'written', () => {
      fs.mkdirSync(path.dirname(file), { recursive: true });
      fs.writeFileSync(file, bytes);
    });
  }
  printSections([[`Wrote ${[...files.keys()].join(' and ')}.`]]);
}

export async function deleteMap(name: string, flags: ServerFlags): Promise<void> {
  await serverOf(flags).deleteMap(name);
  printSections([[`Deleted the map ${name}.`]]);
}
