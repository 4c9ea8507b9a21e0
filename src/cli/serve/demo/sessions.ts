// The demo shares its server with real robots, so it touches only sessions that bear its mark.
import { type MinsClient, MinsError } from '../../../client/index.js';
import type { RigInput } from '../../../protocol/rig.js';
import { DEMO_MARK } from './robots.js';

export const isGone = (error: unknown): boolean => error instanceof MinsError && error.code === 'unknown_session';

async function ownerOf(client: MinsClient, id: string): Promise<'nobody' | 'demo' | 'user'> {
  try {
    const { sensors } = await client.getConfig(id);
    return Object.values(sensors).some(({ topic }) => topic === DEMO_MARK) ? 'demo' : 'user';
  } catch (error) {
    if (isGone(error)) return 'nobody';
    throw error;
  }
}

/** Leaves a session that has been given another rig since. */
export async function removeSession(client: MinsClient, id: string): Promise<void> {
  if ((await ownerOf(client, id)) === 'demo') await client.deleteSession(id);
}

/** Creates a session under the first free id of demo-NAME, demo-NAME-2 and so on. */
export async function createSession(client: MinsClient, name: string, rig: RigInput): Promise<string> {
  for (let count = 1; ; count++) {
    const id = count === 1 ? `demo-${name}` : `demo-${name}-${count}`;
    const owner = await ownerOf(client, id);
    if (owner === 'user') continue;
    if (owner === 'demo') {
      // With a socket, it belongs to the demo of another node. Without one, a demo that was killed has left it.
      if ((await client.getSession(id)).sockets > 0) continue;
      await client.deleteSession(id);
    }
    if ((await client.putSession(id, rig)).result === 'created') return id;
  }
}
