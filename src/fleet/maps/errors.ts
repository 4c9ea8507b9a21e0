import { InputError } from '../../protocol/input-error.js';
import { ServiceError } from '../../protocol/service-error.js';

const MOST_NAMED_SESSIONS = 20;

const howToPut = (name: string): string => `PUT its file to /v1/maps/${name}, as \`mins map put\` does`;

export const unknownMap = (name: string): ServiceError =>
  new ServiceError('unknown_map', `there is no map "${name}"`, `${howToPut(name)}.`);

export const rigWithUnknownMap = (name: string): InputError =>
  new InputError('bad_rig', 'map', `is "${name}", and the server has no such map`, `First ${howToPut(name)}.`);

export const unusableMap = (name: string, { message }: Error): ServiceError =>
  new ServiceError('internal', `the stored map "${name}" cannot be read: ${message}`, `${howToPut(name)}.`);

export function mapInUse(name: string, sessions: string[]): ServiceError {
  const more = sessions.length - MOST_NAMED_SESSIONS;
  const list = sessions.slice(0, MOST_NAMED_SESSIONS).join(', ') + (more > 0 ? ` and ${more} more` : '');
  const fix = 'DELETE those sessions or give them rigs without it. To change the map, PUT the new file under its name.';
  return new ServiceError('map_in_use', `the map "${name}" is in use by ${list}`, fix);
}

/** Rethrows a store's error for a client. Node puts a file's path after a comma, and clients are not shown that path. */
export function refusedWrite(error: unknown): never {
  if (error instanceof ServiceError) throw error;
  const problem = `the store refused a write (${(error as Error).message.split(',')[0]})`;
  throw new ServiceError('storage_full', problem, 'Make room on its disk, or DELETE maps that are no longer needed.');
}
