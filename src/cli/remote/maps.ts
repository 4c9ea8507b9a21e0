// What the commands that send a map to a server share.
import type { MinsClient, PutMapResult } from '../../client/index.js';
import { readMapFile } from '../../maps/formats/index.js';
import { within } from '../../recordings/index.js';
import type { MapSource } from '../flags/map-source.js';

export function upload(client: MinsClient, name: string, { file, options }: MapSource): Promise<PutMapResult> {
  // A YAML file may name any file as its image, and only an image may leave this machine.
  within(file.paths[0], () => readMapFile(file));
  return client.putMap(name, file, options);
}
