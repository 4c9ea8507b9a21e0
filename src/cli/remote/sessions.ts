// What the commands that stream to a server share.
import type { MinsClient, Rig, RigInput, SessionState } from '../../client/index.js';
import { NAME_PATTERN } from '../../protocol/fields.js';
import { quote } from '../../protocol/input-error.js';
import { flagError, toNumber } from '../flags/values.js';

export const speedOf = (text = '1'): number => (text === 'max' ? Infinity : toNumber('--speed', text, 1e-3));

export function checkSessionId(id: string): string {
  if (new RegExp(NAME_PATTERN).test(id)) return id;
  const fix = 'Use up to 64 letters, digits, _ and -, starting with a letter or digit.';
  throw flagError('--session', `gives the id ${quote(id)}`, fix);
}

/** Makes a session start from a rig, even from the one that it has. A robot's token may do this, but may not delete. */
export async function putAfresh(client: MinsClient, id: string, rig: RigInput | Rig): Promise<void> {
  if ((await client.putSession(id, rig)).result === 'created') return;
  // The same rig again would change nothing, so another one goes in between.
  await client.putSession(id, { sensors: { cleared: { type: 'imu' } } });
  await client.putSession(id, rig);
}

/** Says how a session ended. The caller adds any full stop. */
export const endingOf = ({ id, pose, health }: SessionState): string =>
  pose
    ? `Session ${id} ended ${pose.status} in the ${pose.frame} frame`
    : `Session ${id} never started. It was waiting for: ${health.waitingFor}`;
