// Reading and writing files, with errors that a user can act on.
import fs from 'node:fs';
import path from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { decodeText } from '../protocol/document.js';
import { InputError, type InputErrorCode } from '../protocol/input-error.js';

const CODE: InputErrorCode = 'bad_recording';

/** A string cannot hold much more. */
const LARGEST_TEXT = 500 * 2 ** 20;
const LINES_A_WRITE = 4096;

/** An error about a file, or about one of its lines. */
export const fileError = (file: string, problem: string, fix: string, line?: number): InputError =>
  new InputError(CODE, line === undefined ? file : `${file} line ${line}`, problem, fix);

/** Runs `action`, and turns the system's refusal into an InputError. */
export function accessing<T>(file: string, verb: 'read' | 'written', action: () => T): T {
  try {
    return action();
  } catch (error) {
    const cause = getSystemErrorMap().get((error as NodeJS.ErrnoException).errno ?? 0)?.[1];
    if (!cause) throw error;
    throw fileError(file, `cannot be ${verb}: ${cause}`, 'Check the path and its permissions.');
  }
}

/** Runs `action`, and puts the name of `file` before the field in its InputErrors. */
export function within<T>(file: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(error.code, error.path ? `${file}: ${error.path}` : file, error.problem, error.fix);
  }
}

export const isFolder = (place: string): boolean => fs.existsSync(place) && fs.statSync(place).isDirectory();

export const isFile = (place: string): boolean => fs.existsSync(place) && fs.statSync(place).isFile();

export const isImage = (name: string): boolean => /\.(png|jpe?g)$/i.test(name);

/** Whether a file, given by its real path, lies anywhere below a folder. */
export const isInside = (folder: string, file: string): boolean => file.startsWith(fs.realpathSync(folder) + path.sep);

/** Whether both exist and are one file, by whatever links. */
export const isSameFile = (a: string, b: string): boolean =>
  fs.existsSync(a) && fs.existsSync(b) && fs.realpathSync(a) === fs.realpathSync(b);

/** Sorted, and without hidden files, such as the ._imu.csv that macOS leaves behind. */
export const namesIn = (folder: string): string[] =>
  accessing(folder, 'read', () => fs.readdirSync(folder))
    .filter((name) => !name.startsWith('.'))
    .sort();

export function readBytes(file: string): Uint8Array {
  return accessing(file, 'read', () => {
    if (fs.statSync(file).size > LARGEST_TEXT) throw fileError(file, 'is over 500 MB', 'Split the recording.');
    return fs.readFileSync(file);
  });
}

export const readLines = (file: string): string[] => decodeText(readBytes(file), file, CODE).split('\n');

/** Into a new file, in a folder that is made if need be. */
export function writeBytes(file: string, bytes: Uint8Array): void {
  accessing(file, 'written', () => {
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(file, bytes, { flag: 'wx' });
  });
}

/** Writes a text file in batches of lines. */
export class LineWriter {
  readonly #file: string;
  readonly #descriptor: number;
  #batch: string[] = [];

  constructor(file: string, { overwrite }: { overwrite: boolean }) {
    this.#file = file;
    this.#descriptor = accessing(file, 'written', () => fs.openSync(file, overwrite ? 'w' : 'wx'));
  }

  write(line: string): void {
    if (this.#batch.push(`${line}\n`) >= LINES_A_WRITE) this.#flush();
  }

  close(): void {
    try {
      this.#flush();
    } finally {
      fs.closeSync(this.#descriptor);
    }
  }

  #flush(): void {
    const text = this.#batch.join('');
    this.#batch = [];
    accessing(this.#file, 'written', () => fs.writeFileSync(this.#descriptor, text));
  }
}

export function writeLines(file: string, lines: Iterable<string>): void {
  const writer = new LineWriter(file, { overwrite: true });
  try {
    for (const line of lines) writer.write(line);
  } finally {
    writer.close();
  }
}

/** Throws the InputError that writing `file` would, without touching it. */
export function checkWritable(file: string): void {
  accessing(file, 'written', () => {
    const stats = fs.statSync(file, { throwIfNoEntry: false });
    if (stats?.isDirectory()) throw fileError(file, 'is a folder', 'Name a file.');
    fs.accessSync(stats ? file : path.dirname(file), fs.constants.W_OK);
  });
}
