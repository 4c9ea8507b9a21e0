import fs from 'node:fs';
import path from 'node:path';
import type { StampedPose } from '../../protocol/messages.js';
import type { Rig } from '../../protocol/rig.js';
import { fileError, isFolder, isSameFile } from '../files.js';
import { RIG_FILES, TRUE_RIG_FILE, TRUTH_FILE } from '../plain/layout.js';
import type { Entry, RecordedPacket, Recording, SkipFile } from '../recording.js';
import { readRig } from '../rig-file.js';
import { readTum } from '../tum.js';
import type { BagReading } from './reading.js';
import { bagFilesIn, METADATA_FILE } from './storage/formats.js';

/** A bag. One that is a folder may hold a rig and a truth.txt. The ROS libraries load only when it is read. */
export class BagRecording implements Recording {
  readonly #place: string;
  #reading?: BagReading;

  constructor(place: string) {
    this.#place = place;
  }

  rig(): Rig | undefined {
    const files = this.rigFiles();
    if (files.length > 1) throw fileError(this.#place, `holds ${files.length} rig files`, 'Choose one with --rig.');
    return files.map((file) => readRig(file)).at(0);
  }

  rigFiles(): string[] {
    return this.#present(RIG_FILES);
  }

  truth(): StampedPose[] | undefined {
    return this.#present([TRUTH_FILE])
      .map((file) => readTum(file))
      .at(0);
  }

  holds(file: string): boolean {
    const place = this.#place;
    const own = isFolder(place)
      ? this.#present([...bagFilesIn(place), METADATA_FILE, TRUTH_FILE, TRUE_RIG_FILE])
      : [place];
    return own.some((each) => isSameFile(each, file));
  }

  entries(rig?: Rig): AsyncGenerator<Entry> {
    return this.#read((reading) => reading.entries(rig));
  }

  packets(rig: Rig, skip?: SkipFile): AsyncGenerator<RecordedPacket> {
    return this.#read((reading) => reading.packets(rig, skip));
  }

  warnings(): string[] {
    return this.#reading?.warnings() ?? [];
  }

  async *#read<T>(pass: (reading: BagReading) => AsyncIterable<T>): AsyncGenerator<T> {
    const [{ openBag }, { BagReading }] = await Promise.all([import('./bag.js'), import('./reading.js')]);
    const bag = await openBag(this.#place);
    try {
      yield* pass((this.#reading = new BagReading(this.#place, bag)));
    } finally {
      bag.close();
    }
  }

  #present(names: string[]): string[] {
    return names.map((name) => path.join(this.#place, name)).filter((file) => fs.existsSync(file));
  }
}
