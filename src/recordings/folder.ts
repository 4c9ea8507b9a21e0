import fs from 'node:fs';
import path from 'node:path';
import { mergeSorted } from '../math/merge.js';
import { InputError } from '../protocol/input-error.js';
import type { StampedPose } from '../protocol/messages.js';
import { packetChecker } from '../protocol/packets.js';
import { enabledSensors, type NamedSensor, perTopic, sendingSensors } from '../protocol/rig-sensors.js';
import type { Rig } from '../protocol/rig.js';
import { fileError, isSameFile, namesIn } from './files.js';
import { isOwnMap } from './map-files.js';
import { inOrderOfArrival, readArrivals } from './plain/arrivals.js';
import { ARRIVALS_FILE, RIG_FILES, TRUE_RIG_FILE, TRUTH_FILE } from './plain/layout.js';
import type { Entry, RecordedPacket, Recording, SkipFile } from './recording.js';
import { readRig } from './rig-file.js';
import type { Content, FolderReader, FrameFile, RigSensor } from './source.js';
import { readTum } from './tum.js';

function readingSensors(rig: Rig): RigSensor[] {
  const check = packetChecker(rig);
  const fileOf = ({ config }: NamedSensor): string => config.topic.replace(/^\/|\.csv$/gi, '');
  const topics = sendingSensors(rig).flatMap(perTopic).map(fileOf);
  return enabledSensors(rig).map((sensor) => ({
    ...sensor,
    check,
    sharesTopic: topics.filter((topic) => topic === fileOf(sensor)).length > 1,
  }));
}

function readFrame(frame: FrameFile, skip?: SkipFile): Omit<RecordedPacket, 'progress'> | undefined {
  const { sensor, t, file } = frame;
  try {
    return { packet: { sensor, t, ...frame.read() }, file };
  } catch (error) {
    if (!skip || !(error instanceof InputError)) throw error;
    skip(sensor, error);
    return undefined;
  }
}

/** A folder in any layout. A rig file and a truth.txt in it go before the layout's own. */
export class Folder implements Recording {
  readonly #folder: string;
  readonly #reader: FolderReader;

  constructor(folder: string, reader: FolderReader) {
    this.#folder = folder;
    this.#reader = reader;
  }

  rig(): Rig | undefined {
    const files = this.rigFiles();
    const names = files.map((file) => path.basename(file)).join(' and ');
    if (files.length > 1) throw fileError(this.#folder, `holds ${names}`, 'Choose one with --rig.');
    return files.length > 0 ? readRig(files[0]) : this.#reader.rig?.();
  }

  rigFiles(): string[] {
    return RIG_FILES.map((name) => this.#path(name)).filter((file) => fs.existsSync(file));
  }

  truth(): StampedPose[] | undefined {
    return fs.existsSync(this.#path(TRUTH_FILE)) ? readTum(this.#path(TRUTH_FILE)) : this.#reader.truth?.();
  }

  holds(file: string): boolean {
    if (!fs.existsSync(file)) return false;
    const own = [TRUTH_FILE, TRUE_RIG_FILE, ARRIVALS_FILE].map((name) => this.#path(name));
    return own.some((each) => isSameFile(each, file)) || this.#reader.holds(fs.realpathSync(file));
  }

  *entries(rig?: Rig): Generator<Entry> {
    const sensors = (rig ? readingSensors(rig) : []).map((each) => ({ ...each, name: this.#reader.nameOf(each) }));
    const own = namesIn(this.#folder).filter((name) => RIG_FILES.includes(name) || name === TRUTH_FILE);
    for (const name of new Set([...own, ...this.#reader.names(), ...sensors.map(({ name }) => name)].sort())) {
      const readers = sensors.filter((sensor) => sensor.name === name);
      for (const reader of readers.length > 0 ? readers : [undefined]) {
        const entry = { name, sensors: reader ? [reader.sensor] : [] };
        try {
          for (const content of [this.#describe(name, reader)].flat()) yield { ...entry, ...content };
        } catch (error) {
          if (!(error instanceof InputError)) throw error;
          yield { ...entry, problem: error.message };
        }
      }
    }
  }

  *packets(rig: Rig, skip?: SkipFile): Generator<RecordedPacket> {
    const sensors = readingSensors(rig);
    const sources = sensors.map((sensor) => this.#reader.read(sensor));
    const total = sources.reduce((sum, { stamps }) => sum + stamps.length, 0);
    const arrivals = fs.existsSync(this.#path(ARRIVALS_FILE)) ? readArrivals(this.#path(ARRIVALS_FILE)) : undefined;
    const streams = sources.map((source, i) => inOrderOfArrival(source, sensors[i], arrivals));
    let count = 0;
    for (const { item, arrival } of mergeSorted(streams, ({ arrival }) => arrival)) {
      const progress = ++count / total;
      const read = 'file' in item ? readFrame(item, skip) : { packet: item };
      if (read) yield { ...read, progress, arrival };
    }
  }

  warnings(): string[] {
    return this.#reader.warnings?.() ?? [];
  }

  #describe(name: string, reader?: RigSensor): Content | Content[] {
    if (reader)
      return {
        kind: reader.config.type,
        stamps: this.#reader.read(reader).stamps,
        ...(reader.half && { half: reader.half }),
      };
    if (RIG_FILES.includes(name)) return { kind: 'rig' };
    if (name === TRUE_RIG_FILE) return { kind: 'true rig' };
    if (isOwnMap(name)) return { kind: 'map' };
    if (/^map\.(pgm|png)$/i.test(name)) return { kind: 'map image' };
    if (name === ARRIVALS_FILE) {
      const stamps = [...readArrivals(this.#path(name)).values()].flat().map(({ arrival }) => arrival);
      return { kind: 'arrivals', stamps: stamps.sort((a, b) => a - b) };
    }
    if (name === TRUTH_FILE) return { kind: 'truth', stamps: this.truth()?.map(({ t }) => t) };
    return this.#reader.describe(name);
  }

  #path(name: string): string {
    return path.join(this.#folder, name);
  }
}
