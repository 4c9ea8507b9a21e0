// A sensor's packets to its table, or to its folder of images or scans.
import fs from 'node:fs';
import path from 'node:path';
import lodepng from '@cwasm/lodepng';
import type { NamedSensor } from '../../protocol/rig-sensors.js';
import type { CameraConfig } from '../../protocol/sensors/camera.js';
import type { Packet } from '../../protocol/sensors/index.js';
import type { LaserScan } from '../../protocol/sensors/laser.js';
import type { Scan } from '../../protocol/sensors/lidar.js';
import { accessing, fileError, LineWriter, writeBytes } from '../files.js';
import { writePoints, writePointTimes } from '../scan.js';
import { topicPath } from '../source.js';
import { toCell } from '../table/cells.js';
import { allColumns } from '../table/header.js';
import { type Cell, type Format, formatsOf } from './formats.js';
import { csvName } from './layout.js';

export interface Writer {
  /** Returns the stamp that the packet has in the recording. */
  write(packet: Packet): number;
  close?(): void;
}

/** A scan with point times is stamped at their mean, which suits readers that ignore them. */
function scanWriter(folder: string): Writer {
  accessing(folder, 'written', () => fs.mkdirSync(folder, { recursive: true }));
  return {
    write(packet) {
      const { t, points, times } = packet as Scan;
      const stamp = t + (times?.reduce((sum, time) => sum + (time || 0) / times.length, 0) ?? 0);
      const file = path.join(folder, `${stamp}.bin`);
      writePoints(file, points);
      if (times)
        writePointTimes(
          file,
          times.map((time) => time - (stamp - t)),
        );
      return stamp;
    },
  };
}

function cellOf(value: Cell): string {
  if (typeof value === 'string') return toCell(value);
  return value === null || Number.isNaN(value) ? '' : String(value);
}

/** One sensor's CSV file. Its first packet with values settles the columns. */
class TableWriter implements Writer {
  readonly #file: string;
  readonly #lines: LineWriter;
  #formats: Format[];
  #held: string[] | undefined = [];

  constructor(file: string, formats: Format[]) {
    accessing(file, 'written', () => fs.mkdirSync(path.dirname(file), { recursive: true }));
    this.#file = file;
    this.#formats = formats;
    this.#lines = new LineWriter(file, { overwrite: false });
  }

  write(packet: Packet): number {
    const fitting = this.#formats.filter((format) => format.toRows(packet));
    const rows = fitting.at(0)?.toRows(packet);
    if (!rows)
      throw fileError(this.#file, `has no columns for the packet at ${packet.t}`, 'Keep a sensor to one form.');
    this.#formats = fitting;
    if (fitting.length === 1) this.#writeHeader();
    for (const cells of rows) {
      const line = [packet.t, ...cells].map(cellOf).join(',');
      if (this.#held) this.#held.push(line);
      else this.#lines.write(line);
    }
    return packet.t;
  }

  close(): void {
    this.#writeHeader();
    this.#lines.close();
  }

  #writeHeader(): void {
    if (!this.#held) return;
    for (const line of [allColumns(this.#formats[0]).join(','), ...this.#held]) this.#lines.write(line);
    this.#held = undefined;
  }
}

/** Its first scan settles whether a laser's table has a time_increment, and how many ranges its header names. */
function laserWriter(file: string, formats: Format[]): Writer {
  let table: Writer | undefined;
  const open = (first?: LaserScan): Writer => {
    const format = formats[first?.timeIncrement ? 0 : 1];
    const extra = Array.from({ length: (first?.ranges.length ?? 1) - 1 }, (_, k) => `r${k + 1}`);
    return new TableWriter(file, [{ ...format, extra }]);
  };
  return {
    write: (packet) => (table ??= open(packet as LaserScan)).write(packet),
    close: () => (table ?? open()).close?.(),
  };
}

/** The encoder takes RGBA, and stores it as grey. */
function toPng(pixels: Uint8Array, [width, height]: number[]): Uint8Array {
  const data = new Uint8Array(4 * pixels.length).fill(255);
  pixels.forEach((grey, k) => (data[4 * k] = data[4 * k + 1] = data[4 * k + 2] = grey));
  return lodepng.encode({ width, height, data });
}

/** Its first packet settles whether a camera has a table of tracks or a folder of images. */
function cameraWriter(table: string, folder: string, config: CameraConfig): Writer {
  let tracks: Writer | undefined;
  let hasImages = false;
  const openTable = (): Writer => (tracks ??= new TableWriter(table, formatsOf(config)));
  return {
    write(packet) {
      const isPicture = 'image' in packet || 'pixels' in packet;
      if (isPicture ? tracks || /\.csv$/i.test(config.topic) : hasImages || /[/\\]$/.test(config.topic)) {
        const fix =
          'Keep a camera to tracks or to images. A topic that ends in .csv is for tracks, and in / for images.';
        throw fileError(isPicture ? table : folder, `cannot hold the packet at ${packet.t}`, fix);
      }
      if (!isPicture) return openTable().write(packet);
      hasImages = true;
      const bytes =
        'image' in packet ? (packet.image as Uint8Array) : toPng(packet.pixels as Uint8Array, config.resolution);
      writeBytes(path.join(folder, `${packet.t}.${bytes[0] === 0xff ? 'jpg' : 'png'}`), bytes);
      return packet.t;
    },
    close: () => (hasImages ? undefined : openTable().close?.()),
  };
}

/** It takes checked packets. */
export function sensorWriter(folder: string, { sensor, config, half }: NamedSensor): Writer {
  const [table, frames] = [csvName, topicPath].map((name) => path.join(folder, name(sensor, config.topic)));
  if (config.type === 'lidar') return scanWriter(frames);
  if (config.type === 'laser') return laserWriter(table, formatsOf(config));
  return config.type === 'camera'
    ? cameraWriter(table, frames, config)
    : new TableWriter(table, formatsOf(config, half));
}
