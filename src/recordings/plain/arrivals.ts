// When packets arrived, for those that did not at their stamp: a table of t, topic and arrival.
import path from 'node:path';
import { clockOffset, type NamedSensor } from '../../protocol/rig-sensors.js';
import type { Packet } from '../../protocol/sensors/index.js';
import { fileError, LineWriter, readLines } from '../files.js';
import { type FrameFile, type Source, topicPath } from '../source.js';
import { toCell } from '../table/cells.js';
import { findHeader } from '../table/header.js';
import { Table } from '../table/table.js';

const VERSION = 1;
const TITLE = 'mins arrival times, version';
const LAYOUT = { columns: ['t', 'topic', 'arrival'], texts: ['topic'] };
/** Seconds. A spreadsheet keeps 15 digits, so a Unix stamp to within this. */
const SAME_STAMP = 1e-5;

/** By topic, in the order of `t`. */
export type Arrivals = Map<string, { t: number; arrival: number }[]>;

/** The same for every way to write a topic. */
const topicKey = (sensor: string, topic: string): string =>
  topicPath(sensor, topic)
    .replaceAll(path.sep, '/')
    .replace(/\.csv$/i, '');

export function readArrivals(file: string): Arrivals {
  const lines = readLines(file);
  const version = Number(new RegExp(`${TITLE} (\\d+)`).exec(lines[0])?.[1] ?? VERSION);
  if (version !== VERSION) throw fileError(file, `has version ${version}`, 'Update mins-server, or remove the file.');
  const arrivals: Arrivals = new Map();
  const table = new Table(file, lines, findHeader(file, lines, [LAYOUT]));
  const rows = table.map(([t, , arrival], [topic]) => ({ t, arrival, key: topicKey(topic, topic) }));
  for (const { key, ...row } of rows) {
    if (!arrivals.has(key)) arrivals.set(key, []);
    arrivals.get(key)?.push(row);
  }
  return arrivals;
}

/** A sensor's packets with their times of arrival, in that order. Only those that were overtaken are held in memory. */
export function* inOrderOfArrival(
  { stamps, items }: Source,
  { sensor, config }: NamedSensor,
  arrivals?: Arrivals,
): Generator<{ arrival: number; item: Packet | FrameFile }> {
  const offset = clockOffset(config);
  const rows = arrivals?.get(topicKey(sensor, config.topic));
  if (!rows) {
    for (const item of items) yield { arrival: item.t + offset, item };
    return;
  }
  let row = 0;
  const times = stamps.map((t) => {
    while (row < rows.length && rows[row].t < t - SAME_STAMP) row++;
    return row < rows.length && rows[row].t <= t + SAME_STAMP ? rows[row++].arrival : t + offset;
  });
  const order = [...times.keys()].sort((a, b) => times[a] - times[b]);
  const held = new Map<number, Packet | FrameFile>();
  let [read, sent] = [0, 0];
  for (const item of items) {
    held.set(read++, item);
    for (let next; (next = held.get(order[sent])); held.delete(order[sent++]))
      yield { arrival: times[order[sent]], item: next };
  }
}

/** Makes its file only if some packet is off its stamp. */
export class ArrivalWriter {
  readonly #file: string;
  #lines?: LineWriter;

  constructor(file: string) {
    this.#file = file;
  }

  write({ sensor, config }: NamedSensor, t: number, arrival: number): void {
    if (Math.abs(t + clockOffset(config) - arrival) < 1e-6) return;
    if (!this.#lines) {
      this.#lines = new LineWriter(this.#file, { overwrite: false });
      this.#lines.write(`# ${TITLE} ${VERSION}\n${LAYOUT.columns.join(',')}`);
    }
    const topic = topicKey(sensor, config.topic);
    this.#lines.write([t, toCell(topic), arrival].join(','));
  }

  close(): void {
    this.#lines?.close();
  }
}
