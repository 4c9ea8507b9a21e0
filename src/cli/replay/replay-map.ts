import type { MinsClient, MinsError, Rig } from '../../client/index.js';
import { hashMap } from '../../maps/formats/index.js';
import { type Recording, within } from '../../recordings/index.js';
import { checkOneMap, type MapSource, mapSourceAt, mapSourcesOf } from '../flags/map-source.js';
import type { MapFlags } from '../flags/map.js';
import { rigOf } from '../flags/rig.js';
import { flagError } from '../flags/values.js';
import { upload } from '../remote/maps.js';
import { shortHash } from '../terminal/text.js';

const hashOf = ({ file, options }: MapSource): string => within(file.paths[0], () => hashMap(file, options));

/**
 * The rig to replay with, once the server has its map. A map that the server has is never replaced, since real robots
 * may be driving in it.
 */
export async function rigOnServer(
  client: MinsClient,
  place: string,
  recording: Recording,
  flags: MapFlags & { rig?: string },
): Promise<Rig> {
  checkOneMap(flags);
  const named = flags.map && mapSourceAt(flags.map[0], flags);
  const hash = named && hashOf(named);
  const rig = rigOf(place, recording, flags.rig, hash && `replay-${shortHash(hash)}`);
  const source = named ?? mapSourcesOf(place, rig, flags).at(0);
  if (!source || rig.map === undefined) return rig;

  const isAskedFor = [flags.map, flags.anchor, flags.sigma].some((flag) => flag !== undefined);
  // A robot's token may not read maps, and is enough to replay in the server's.
  const expected = isAskedFor ? ['unknown_map'] : ['unknown_map', 'forbidden'];
  const stored = await client.getMapInfo(rig.map).catch((error: MinsError) => {
    if (!expected.includes(error.code)) throw error;
    return error.code;
  });
  if (stored === 'unknown_map') await upload(client, rig.map, source);
  if (typeof stored === 'string' || !isAskedFor || stored.hash === (hash ?? hashOf(source))) return rig;
  const fix = "Leave out --map, --anchor and --sigma to use the server's, or replace that with mins map put.";
  throw flagError(source.file.paths[0], `differs from the server's map ${rig.map}`, fix);
}
