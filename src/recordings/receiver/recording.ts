import path from 'node:path';
import { fileError, isSameFile } from '../files.js';
import type { Entry, Recording } from '../recording.js';
import { ReceiverFiles } from './files.js';

/** A receiver's file alone, which can be listed but not run. */
export class ReceiverRecording implements Recording {
  readonly #file: string;
  readonly #files = new ReceiverFiles();
  readonly #entry: Entry;

  /** Throws an InputError. */
  constructor(file: string) {
    this.#file = file;
    this.#entry = { name: path.basename(file), ...this.#files.describe(file) };
  }

  rig(): undefined {}

  truth(): undefined {}

  entries(): Entry[] {
    return [this.#entry];
  }

  holds(file: string): boolean {
    return isSameFile(this.#file, file);
  }

  packets(): never {
    throw onlyFixes(this.#file);
  }

  warnings(): string[] {
    return this.#files.warnings();
  }
}

const onlyFixes = (file: string): Error =>
  fileError(
    file,
    "holds only a receiver's fixes, and every rig needs an IMU",
    "Put it in a folder with the IMU's CSV file, and name that folder.",
  );

/** Throws an InputError for a recording that no rig can run. */
export function checkRunnable(recording: Recording): void {
  if (recording instanceof ReceiverRecording) recording.packets();
}
