import type { MinsClient, MinsError, Rig } from '../../client/index.js';
import { hashMap } from '../../maps/formats/index.js';
import { type Recording, within } from '../../recordings/index.js';
import { type MapSource, mapSourceAt, mapSourceOf } from '../flags/map-source.js';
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
  const named = flags.map === undefined ? undefined : mapSourceAt(flags.map, flags);
  const hash = named && hashOf(named);
  const rig = rigOf(place, recording, flags.rig, hash && `replay-${shortHash(hash)}`);
  const stored =
    rig.map === undefined
      ? undefined
      : await client.getMapInfo(rig.map).catch((error: MinsError) => {
          if (error.code !== 'unknown_map') throw error;
        });
  const hasFlags = [flags.map, flags.anchor, flags.sigma].some((flag) => flag !== undefined);
  const source = named ?? (stored && !hasFlags ? undefined : mapSourceOf(place, rig, flags));
  if (!source || rig.map === undefined) return rig;
  if (!stored) await upload(client, rig.map, source);
  else if (stored.hash !== (hash ?? hashOf(source))) {
    const fix = "Leave out --map, --anchor and --sigma to use the server's, or replace that with mins map put.";
    throw flagError(source.file.paths[0], `differs from the server's map ${rig.map}`, fix);
  }
  return rig;
}
