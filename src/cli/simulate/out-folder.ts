// A folder for a simulated recording. It lists the files that were written, so that --force removes no others.
import fs from 'node:fs';
import path from 'node:path';
import { accessing, fileError, isFolder, isInside, readLines, writeLines } from '../../recordings/files.js';
import { RIG_FILES, TRUE_RIG_FILE, TRUTH_FILE, ARRIVALS_FILE } from '../../recordings/plain/layout.js';

const LIST = '.simulated-files';
const LIST_TITLE = '# written by mins simulate, version 1';
/** The recording is made in here and then moved up, so that a failure leaves the earlier one whole. */
const STAGE = '.simulating';

const isPresent = (file: string): boolean => fs.lstatSync(file, { throwIfNoEntry: false }) !== undefined;

function filesBelow(folder: string, below = ''): string[] {
  return fs.readdirSync(path.join(folder, below), { withFileTypes: true }).flatMap((entry) => {
    const name = path.join(below, entry.name);
    return entry.isDirectory() ? filesBelow(folder, name) : name;
  });
}

/** The listed files that are still there. The list is only believed for plain files inside the folder. */
function ownFiles(folder: string): Set<string> {
  if (!fs.existsSync(path.join(folder, LIST))) return new Set();
  const [title, ...names] = readLines(path.join(folder, LIST));
  if (title !== LIST_TITLE) throw fileError(path.join(folder, LIST), 'is not of this version', 'Name a new folder.');
  const isOwn = (file: string): boolean =>
    fs.existsSync(file) && fs.lstatSync(file).isFile() && isInside(folder, fs.realpathSync(file));
  return new Set(names.filter((name) => isOwn(path.join(folder, name))));
}

function checkFree(folder: string, names: string[], own: Set<string>): void {
  const taken = names.find((name) => !own.has(name) && isPresent(path.join(folder, name)));
  if (taken !== undefined)
    throw fileError(path.join(folder, taken), 'was not written by mins simulate', 'Move it, or name a new folder.');
}

export function checkEmpty(folder: string): void {
  if (accessing(folder, 'written', () => isPresent(folder) && fs.readdirSync(folder).some((name) => name !== STAGE)))
    throw fileError(
      folder,
      'is not empty',
      "Name a new folder, or add --force to replace an earlier simulation's files.",
    );
}

/** Throws now what replacing the folder's recording would, as far as that is known. `inputs` must survive it. */
export function checkReplaceable(folder: string, inputs: string[]): void {
  accessing(folder, 'written', () => {
    const own = ownFiles(folder);
    checkFree(folder, [...RIG_FILES, TRUE_RIG_FILE, TRUTH_FILE, ARRIVALS_FILE], own);
    const lost = inputs.find(
      (file) => own.size && own.has(path.relative(fs.realpathSync(folder), fs.realpathSync(file))),
    );
    if (lost) throw fileError(lost, 'is an input, and would be replaced', 'Copy it elsewhere, or name a new folder.');
  });
}

function remove(folder: string, name: string): void {
  fs.rmSync(path.join(folder, name));
  for (let parent = path.dirname(name); parent !== '.'; parent = path.dirname(parent)) {
    if (fs.readdirSync(path.join(folder, parent)).length > 0) return;
    fs.rmdirSync(path.join(folder, parent));
  }
}

function moveUp(stage: string, folder: string): void {
  const [names, own] = [filesBelow(stage), ownFiles(folder)];
  checkFree(folder, names, own);
  for (const name of own) remove(folder, name);
  writeLines(path.join(folder, LIST), [LIST_TITLE, ...names]);
  for (const name of names) {
    fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    fs.renameSync(path.join(stage, name), path.join(folder, name));
  }
}

/** Puts what `write` makes in an empty folder in place of the earlier simulation's files. */
export async function replaceRecording(folder: string, write: (empty: string) => void | Promise<void>): Promise<void> {
  const stage = path.join(folder, STAGE);
  const clear = (): void => fs.rmSync(stage, { recursive: true, force: true });
  accessing(folder, 'written', () => {
    if (isFolder(folder)) clear();
    fs.mkdirSync(stage, { recursive: true });
  });
  try {
    await write(stage);
    accessing(folder, 'written', () => moveUp(stage, folder));
  } finally {
    clear();
  }
}
