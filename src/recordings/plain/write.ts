import fs from 'node:fs';
import path from 'node:path';
import { packetChecker } from '../../protocol/packets.js';
import { parseRig, type Rig, type RigInput } from '../../protocol/rig.js';
import type { Packet } from '../../protocol/sensors/index.js';
import type { Scan } from '../../protocol/sensors/lidar.js';
import { accessing, fileError, LineWriter } from '../files.js';
import { writeRig } from '../rig-file.js';
import { writePoints } from '../scan.js';
import { topicPath } from '../source.js';
import { type StampedPose, writeTum } from '../tum.js';
import { type Format, formatsOf } from './formats.js';
import { csvName, sendingSensors, TRUTH_FILE } from './layout.js';

interface Writer {
  write(packet: Packet): void;
  close?(): void;
}

/** The files have no point times, so a scan that has them is stamped at their mean. */
function scanWriter(folder: string): Writer {
  accessing(folder, 'written', () => fs.mkdirSync(folder, { recursive: true }));
  return {
    write(packet) {
      const { t, points, times } = packet as Scan;
      const middle = times?.reduce((sum, time) => sum + (time || 0) / times.length, 0) ?? 0;
      writePoints(path.join(folder, `${t + middle}.bin`), points);
    },
  };
}

/** One sensor's CSV file. Its first packet with values settles the columns. */
class SensorWriter implements Writer {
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

  write(packet: Packet): void {
    const fitting = this.#formats.filter((format) => format.toRows(packet));
    const rows = fitting.at(0)?.toRows(packet);
    if (!rows)
      throw fileError(this.#file, `has no columns for the packet at ${packet.t}`, 'Keep a sensor to one form.');
    this.#formats = fitting;
    if (fitting.length === 1) this.#writeHeader();
    for (const cells of rows) {
      const line = [packet.t, ...cells].map((value) => (Number.isNaN(value) ? '' : value)).join(',');
      if (this.#held) this.#held.push(line);
      else this.#lines.write(line);
    }
  }

  close(): void {
    this.#writeHeader();
    this.#lines.close();
  }

  #writeHeader(): void {
    if (!this.#held) return;
    const [{ columns, optional = [] }] = this.#formats;
    for (const line of [[...columns, ...optional].join(','), ...this.#held]) this.#lines.write(line);
    this.#held = undefined;
  }
}

export interface RecordingContent {
  rig: RigInput | Rig;
  packets: Iterable<Packet>;
  truth?: Iterable<StampedPose>;
}

/** Writes a plain recording into a new or empty folder. Numbers keep every digit. Images and a pose's covariance have no columns. */
export function writeRecording(folder: string, { rig, packets, truth }: RecordingContent): void {
  const parsed = parseRig(rig);
  const files = sendingSensors(parsed).map(({ sensor, config }) => ({
    sensor,
    config,
    place: path.join(folder, (config.type === 'lidar' ? topicPath : csvName)(sensor, config.topic)),
  }));
  accessing(folder, 'written', () => {
    fs.mkdirSync(folder, { recursive: true });
    if (fs.readdirSync(folder).length > 0) throw fileError(folder, 'is not empty', 'Name a new folder.');
  });
  writeRig(path.join(folder, 'rig.yaml'), rig);
  const check = packetChecker(parsed);
  const writers = new Map<string, Writer>();
  try {
    for (const { sensor, config, place } of files)
      writers.set(sensor, config.type === 'lidar' ? scanWriter(place) : new SensorWriter(place, formatsOf(config)));
    for (const packet of packets) {
      const checked = check(packet);
      writers.get(checked.sensor)?.write('points' in checked ? checked : packet);
    }
  } finally {
    for (const writer of writers.values()) writer.close?.();
  }
  if (truth) writeTum(path.join(folder, TRUTH_FILE), truth);
}
