import fs from 'node:fs';
import { accessing, fileError } from './files.js';
import { PlainFolder } from './plain/folder.js';
import type { Recording } from './recording.js';

/** Picks the reader for the format at `path`. Throws an InputError. */
export function openRecording(path: string): Recording {
  if (accessing(path, 'read', () => fs.statSync(path)).isDirectory()) return new PlainFolder(path);
  throw fileError(path, 'is not a folder', 'Name the folder that holds a CSV file for each sensor.');
}
