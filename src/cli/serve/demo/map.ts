// The demo shares its server with real maps, so it touches only a map that has its own hash.
import { type MinsClient, MinsError } from '../../../client/index.js';
import { hashMap, packGrid, writeGrid } from '../../../maps/formats/index.js';
import { WAREHOUSE, WAREHOUSE_ANCHOR } from './site.js';

const FILE = packGrid(writeGrid(WAREHOUSE.grid()));
const OPTIONS = { anchor: WAREHOUSE_ANCHOR };
const HASH = hashMap(FILE, OPTIONS);

/** Stores the warehouse's map as demo-warehouse, or if that is a user's, as demo-warehouse-2 and so on. */
export async function createMap(client: MinsClient): Promise<string> {
  const hashes = new Map((await client.listMaps()).map(({ name, hash }) => [name, hash]));
  for (let count = 1; ; count++) {
    const name = count === 1 ? 'demo-warehouse' : `demo-warehouse-${count}`;
    if ((hashes.get(name) ?? HASH) !== HASH) continue;
    await client.putMap(name, FILE, OPTIONS);
    return name;
  }
}

/** Leaves a map that has been given other content since, or that a user's session or another node's demo uses. */
export async function removeMap(client: MinsClient, name: string): Promise<void> {
  try {
    if ((await client.getMapInfo(name)).hash === HASH) await client.deleteMap(name);
  } catch (error) {
    if (!(error instanceof MinsError && (error.status === 404 || error.status === 409))) throw error;
  }
}
