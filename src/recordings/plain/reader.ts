import fs from 'node:fs';
import path from 'node:path';
import { fileError, isFolder, namesIn } from '../files.js';
import { findLog, isLog, ReceiverFiles } from '../receiver/files.js';
import { type Content, type FolderReader, missingData, type RigSensor, type Source, topicPath } from '../source.js';
import { describeTable } from './contents.js';
import { frameFolder, frameKind, isFrame } from './frames.js';
import { csvName } from './layout.js';
import { readSensorTable } from './sensor-table.js';

const isCsv = (name: string): boolean => /\.csv$/i.test(name);

/** A CSV file, or a folder of images or scans, for each sensor. The names of folders end in a separator. */
export class PlainReader implements FolderReader {
  readonly #folder: string;
  readonly #receivers = new ReceiverFiles();
  readonly #warnings = new Set<string>();
  readonly #warn = (warning: string): void => void this.#warnings.add(warning);

  constructor(folder: string) {
    this.#folder = folder;
  }

  names(): string[] {
    const files = this.#files();
    const folders = files.filter(isFrame).map((name) => path.dirname(name));
    const listed = files.filter((name) => isCsv(name) || path.dirname(name) === '.');
    return [...listed, ...[...new Set(folders)].filter((name) => name !== '.').map((name) => name + path.sep)];
  }

  describe(name: string): Content | Content[] {
    if (name.endsWith(path.sep)) {
      const kind = frameKind(this.#path(name));
      return { kind, stamps: frameFolder(this.#path(name), '', kind).stamps };
    }
    if (!isCsv(name)) return this.#receivers.describe(this.#path(name));
    return describeTable(this.#path(name), this.#warn);
  }

  nameOf({ sensor, config }: RigSensor): string {
    if (config.type === 'lidar') return topicPath(sensor, config.topic) + path.sep;
    const table = this.#asSaved(csvName(sensor, config.topic));
    const log = fs.existsSync(this.#path(table)) ? undefined : findLog(this.#folder, topicPath(sensor, config.topic));
    if (log !== undefined) return log;
    if (config.type !== 'camera' || isCsv(config.topic)) return table;
    const images = topicPath(sensor, config.topic) + path.sep;
    if (/[/\\]$/.test(config.topic)) return images;
    if (!isFolder(this.#path(images))) return table;
    if (!fs.existsSync(this.#path(table))) return images;
    const fix = `Set the topic of the sensor ${sensor} to ${table} for tracks, or to ${images} for images.`;
    throw fileError(this.#folder, `holds both ${table} and ${images}`, fix);
  }

  read(reader: RigSensor): Source {
    const { sensor, config } = reader;
    const name = this.nameOf(reader);
    if (!fs.existsSync(this.#path(name))) {
      const data = this.names().filter((other) => isCsv(other) || other.endsWith(path.sep) || isLog(this.#path(other)));
      throw missingData(this.#path(name), sensor, data);
    }
    if (name.endsWith(path.sep))
      return frameFolder(this.#path(name), sensor, config.type === 'lidar' ? 'lidar' : 'camera');
    if (!isCsv(name)) return this.#receivers.read(this.#path(name), reader);
    return readSensorTable(this.#path(name), reader, this.#warn);
  }

  holds(file: string): boolean {
    const data = this.#files().filter((name) => isCsv(name) || isFrame(name) || isLog(this.#path(name)));
    return data.some((name) => fs.existsSync(this.#path(name)) && fs.realpathSync(this.#path(name)) === file);
  }

  warnings(): string[] {
    return [...this.#warnings, ...this.#receivers.warnings()];
  }

  /** Some programs save imu.csv as imu.CSV. */
  #asSaved(table: string): string {
    const capitals = table.replace(/csv$/, 'CSV');
    const folder = this.#path(path.dirname(table));
    const names = isFolder(folder) ? namesIn(folder) : [];
    return !names.includes(path.basename(table)) && names.includes(path.basename(capitals)) ? capitals : table;
  }

  /** A link to a folder is followed only at the top, so a loop of links ends. */
  #files(folder = '.'): string[] {
    return namesIn(this.#path(folder)).flatMap((item) => {
      const name = path.join(folder, item);
      const isEntered = folder === '.' ? isFolder(this.#path(name)) : fs.lstatSync(this.#path(name)).isDirectory();
      return isEntered ? this.#files(name) : name;
    });
  }

  #path(name: string): string {
    return path.join(this.#folder, name);
  }
}
