// The map of a simulated warehouse, for a recording or a server.
import path from 'node:path';
import { hashMap, type MapFile, type MapOptions, packGrid, writeGrid, writePcd } from '../../maps/formats/index.js';
import { type Rig, sensorsOfType } from '../../protocol/rig.js';
import { writeBytes } from '../../recordings/files.js';
import { extensionOf, mapFilesAt } from '../../recordings/map-files.js';
import type { Warehouse } from '../../simulator/index.js';
import { flagError } from '../flags/values.js';

export interface SiteMap {
  name: string;
  hash: string;
  file: MapFile;
  options: MapOptions;
}

/** Unless the rig names it, it is named by its content, so that it never takes another map's place. */
export function siteMap(site: Warehouse, rig: Rig, kind?: MapFile['type']): SiteMap {
  const [lasers, lidars] = [sensorsOfType(rig, 'laser'), sensorsOfType(rig, 'lidar')];
  if (lasers.length + lidars.length === 0)
    throw flagError('The warehouse', 'needs a laser or a LiDAR', 'Add one to the rig, or give --trajectory instead.');
  const isCloud = kind ? kind === 'cloud' : lasers.length === 0;
  const file: MapFile = isCloud ? { type: 'cloud', bytes: writePcd(site.cloud()) } : packGrid(writeGrid(site.grid()));
  // The simulator's axes are east and north at the rig's origin.
  const options = rig.origin ? { anchor: { ...rig.origin, yaw: 0 } } : {};
  const hash = hashMap(file, options);
  return { name: rig.map ?? `sim-${hash.slice(0, 8)}`, hash, file, options };
}

export function writeSiteMap(folder: string, { file, options }: SiteMap): void {
  for (const [name, bytes] of mapFilesAt(path.join(folder, `map.${extensionOf(file)}`), file, options))
    writeBytes(name, bytes);
}
