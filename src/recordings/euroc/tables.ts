// The data.csv files of a EuRoC folder.
import path from 'node:path';
import { InputError, quote } from '../../protocol/input-error.js';
import type { SensorType } from '../../protocol/sensors/index.js';
import { readLines } from '../files.js';
import { findHeader, type Layout } from '../table/header.js';
import type { Warn } from '../table/stamps.js';
import { Table } from '../table/table.js';

export interface EurocLayout extends Layout {
  type: SensorType;
  /** The fields of a packet, or an image's file, from a row. */
  toFields(numbers: number[], texts: string[], folder: string): object;
}

const axes = (prefix: string, names = 'xyz'): string[] => [...names].map((axis) => `${prefix}_${axis}`);

function imageFile(folder: string, name: string): string {
  if (/^[^/\\]+$/.test(name)) return path.join(folder, 'data', name);
  throw new InputError('bad_packet', 'filename', `is ${quote(name)}`, 'Give the name of a file in the folder data.');
}

export const LAYOUTS: EurocLayout[] = [
  {
    type: 'imu',
    columns: ['timestamp', ...axes('w_rs_s'), ...axes('a_rs_s')],
    texts: ['timestamp'],
    toFields: (numbers) => ({ gyro: numbers.slice(1, 4), accel: numbers.slice(4) }),
  },
  {
    type: 'camera',
    columns: ['timestamp', 'filename'],
    texts: ['timestamp', 'filename'],
    toFields: (_, [, name], folder) => ({ file: imageFile(folder, name) }),
  },
  {
    type: 'pose',
    columns: ['timestamp', ...axes('p_rs_r'), ...axes('q_rs', 'xyzw')],
    texts: ['timestamp'],
    toFields: (numbers) => ({ position: numbers.slice(1, 4), orientation: numbers.slice(4) }),
  },
];

function checkStamp(nanoseconds: number, cell: string, isRepeated: boolean): void {
  const refuse = (fix: string): never => {
    throw new InputError('bad_packet', 'timestamp', `is ${quote(cell)}`, fix);
  };
  if (!Number.isInteger(nanoseconds)) refuse('Give whole nanoseconds.');
  if (isRepeated && /e/i.test(cell)) refuse('Give all its digits: a spreadsheet has rounded it to the one before.');
}

/** Each row of a sensor's folder, with its stamp in seconds, through `convert`. */
export function readRows<T>(
  folder: string,
  layouts: EurocLayout[],
  convert: (row: { t: number }) => T,
  warn: Warn,
): { type: SensorType; rows: T[] } {
  const file = path.join(folder, 'data.csv');
  const lines = readLines(file);
  const header = findHeader(file, lines, layouts);
  let last = NaN;
  const rows = new Table(file, lines, header, { warn }).map((numbers, texts) => {
    checkStamp(numbers[0], texts[0], numbers[0] === last);
    last = numbers[0];
    return convert({ t: last / 1e9, ...header.layout.toFields(numbers, texts, folder) });
  });
  return { type: header.layout.type, rows: [...rows] };
}
