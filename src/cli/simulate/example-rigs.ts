// The rigs that come with the package, which `mins simulate` takes by name wherever it is installed.
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { fileError, isFile } from '../../recordings/files.js';

const FOLDER = fileURLToPath(new URL('../../../config/rigs', import.meta.url));

/** The user's own file goes before an example of the same name. */
export function rigFileOf(given: string): string {
  if (isFile(given) || !/^[\w-]+$/.test(given)) return given;
  const names = fs.readdirSync(FOLDER).map((file) => path.parse(file).name);
  if (names.includes(given)) return path.join(FOLDER, `${given}.yaml`);
  throw fileError(given, 'is neither a file nor an example rig', `Name a rig file, or one of ${names.join(', ')}.`);
}
