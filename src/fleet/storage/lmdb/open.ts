import { existsSync } from 'node:fs';
import path from 'node:path';
import type { Key } from 'lmdb';
import { unseal } from '../checksum.js';
import { findDamage } from './check.js';
import { META_PAGES, type PageReader, withPages } from './pages.js';
import { repair } from './repair.js';
import type { EntryCheck } from './salvage.js';
import { LmdbFile } from './file.js';

export type { LmdbFile };

export interface LmdbFileOptions {
  /** Is told, in sentences for the log, that the file was damaged and what was salvaged. */
  onDamage?: (message: string) => void;
  /** Which entries of a damaged file are kept. By default, those that are sealed. */
  isIntact?: EntryCheck;
}

export const isSealed: EntryCheck = (key, value) => unseal(value, key) !== undefined;

async function makeSound(file: string, pages: PageReader, options: LmdbFileOptions): Promise<void> {
  const [name, damage] = [path.basename(file), await findDamage(pages)];
  if (damage === undefined) return;
  // It may be somebody else's file, or of a later LMDB.
  if (!pages.isLmdb && pages.pageCount >= META_PAGES) throw new Error(`${name} is not a database`);
  const outcome = await repair(file, pages, options.isIntact ?? isSealed).catch((error: Error) => {
    error.message = `${name} is damaged: ${damage}; salvaging it failed: ${error.message}`;
    throw error;
  });
  options.onDamage?.(`${name} is damaged: ${damage}. ${outcome}`);
}

/**
 * Opens or creates the file, in a folder that this process has locked. A damaged file is salvaged first. The check takes
 * time in proportion to the keys, so the server's start should not wait for a file that may have millions.
 */
export async function openLmdbFile<K extends Key = string>(
  file: string,
  options: LmdbFileOptions = {},
): Promise<LmdbFile<K>> {
  if (existsSync(file)) await withPages(file, (pages) => makeSound(file, pages, options));
  return new LmdbFile(file);
}
