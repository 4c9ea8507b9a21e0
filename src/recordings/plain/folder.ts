import fs from 'node:fs';
import path from 'node:path';
import { mergeSorted } from '../../math/merge.js';
import { InputError } from '../../protocol/input-error.js';
import { packetChecker } from '../../protocol/packets.js';
import type { Rig } from '../../protocol/rig.js';
import type { Packet } from '../../protocol/sensors/index.js';
import { accessing, fileError, readLines } from '../files.js';
import type { Entry, RecordedPacket, Recording } from '../recording.js';
import { readRig } from '../rig-file.js';
import { findHeader } from '../table/header.js';
import { Table } from '../table/table.js';
import { readTum, type StampedPose } from '../tum.js';
import { ALL_FORMATS, type Format } from './formats.js';
import { RIG_FILES, type SensorFile, sensorFiles, TRUTH_FILE } from './layout.js';

const isEnabled = ({ config }: SensorFile): boolean => config.type === 'imu' || config.enabled;
const isCsv = (name: string): boolean => /\.csv$/i.test(name);

/** A folder with a rig, a CSV file for each sensor, and perhaps a truth.txt. */
export class PlainFolder implements Recording {
  readonly #folder: string;

  constructor(folder: string) {
    this.#folder = folder;
  }

  rig(): Rig | undefined {
    const names = RIG_FILES.filter((name) => this.#has(name));
    if (names.length > 1) throw fileError(this.#folder, `holds ${names.join(' and ')}`, 'Choose one with --rig.');
    return names.length > 0 ? readRig(this.#path(names[0])) : undefined;
  }

  truth(): StampedPose[] | undefined {
    return this.#has(TRUTH_FILE) ? readTum(this.#path(TRUTH_FILE)) : undefined;
  }

  holds(file: string): boolean {
    if (!fs.existsSync(file)) return false;
    const target = fs.realpathSync(file);
    const data = this.#names().filter((name) => isCsv(name) || name === TRUTH_FILE);
    return data.some((name) => this.#has(name) && fs.realpathSync(this.#path(name)) === target);
  }

  *entries(rig?: Rig): Generator<Entry> {
    const files = rig ? sensorFiles(rig).filter(isEnabled) : [];
    const present = this.#names().filter((name) => isCsv(name) || path.dirname(name) === '.');
    for (const name of new Set([...present, ...files.map((file) => file.name)].sort())) {
      const readers = files.filter((file) => file.name === name);
      const entry = { name, sensors: readers.map(({ sensor }) => sensor) };
      try {
        yield { ...entry, ...this.#describe(name, rig && readers.length > 0 ? { rig, file: readers[0] } : undefined) };
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        yield { ...entry, problem: error.message };
      }
    }
  }

  *packets(rig: Rig): Generator<RecordedPacket> {
    const files = sensorFiles(rig).filter(isEnabled);
    const sources = files.map((file) => this.#readSensor(rig, file));
    const total = sources.reduce((sum, { stamps }) => sum + stamps.length, 0);
    const offsets = new Map(files.map(({ sensor, config }) => [sensor, config.type === 'imu' ? 0 : config.timeOffset]));
    const streams = sources.map(({ packets }) => packets);
    let count = 0;
    for (const packet of mergeSorted(streams, ({ sensor, t }) => t + (offsets.get(sensor) ?? 0))) {
      yield { packet, progress: ++count / total };
    }
  }

  #describe(name: string, reader?: { rig: Rig; file: SensorFile }): Pick<Entry, 'kind' | 'stamps'> {
    if (reader) return { kind: reader.file.config.type, stamps: this.#readSensor(reader.rig, reader.file).stamps };
    if (RIG_FILES.includes(name)) return { kind: 'rig' };
    if (name === TRUTH_FILE) return { kind: 'truth', stamps: this.truth()?.map(({ t }) => t) };
    if (!isCsv(name)) return {};
    const { table, format } = this.#readTable(name, ALL_FORMATS);
    return { kind: format.type, stamps: [...table.map(([t]) => t)] };
  }

  /** Checks every row at once, so that a bad one is reported before a long run rather than in it. */
  #readSensor(rig: Rig, { sensor, name, formats }: SensorFile): { stamps: number[]; packets: Iterable<Packet> } {
    if (!this.#has(name)) {
      const tables = this.#names().filter(isCsv);
      const fix = `Set its topic to the name of its file, or remove it from the rig. The folder has ${tables.join(', ') || 'no CSV files'}.`;
      throw fileError(this.#path(name), `is missing, which the sensor ${sensor} reads`, fix);
    }
    const { table, format } = this.#readTable(name, formats);
    const toPacket = ([t, ...cells]: number[]): Packet => ({ sensor, t, ...format.toFields(cells) }) as Packet;
    const check = packetChecker(rig);
    return { stamps: [...table.map((row) => check(toPacket(row)).t)], packets: table.map(toPacket) };
  }

  #readTable(name: string, formats: Format[]): { table: Table; format: Format } {
    const file = this.#path(name);
    const lines = readLines(file);
    const header = findHeader(file, lines, formats);
    return { table: new Table(file, lines, header), format: header.layout };
  }

  /** All but hidden files, such as the ._imu.csv that macOS leaves behind. */
  #names(folder = '.'): string[] {
    const items = accessing(this.#path(folder), 'read', () =>
      fs.readdirSync(this.#path(folder), { withFileTypes: true }),
    );
    return items
      .filter(({ name }) => !name.startsWith('.'))
      .flatMap((item) =>
        item.isDirectory() ? this.#names(path.join(folder, item.name)) : path.join(folder, item.name),
      );
  }

  #has(name: string): boolean {
    return fs.existsSync(this.#path(name));
  }

  #path(name: string): string {
    return path.join(this.#folder, name);
  }
}
