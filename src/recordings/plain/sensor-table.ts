// From a CSV file to one sensor's packets.
import { suggest } from '../../protocol/explain.js';
import { childPath, InputError } from '../../protocol/input-error.js';
import type { NamedSensor } from '../../protocol/rig-sensors.js';
import { IMU_UNITS, type ImuConfig } from '../../protocol/sensors/imu.js';
import type { Packet } from '../../protocol/sensors/index.js';
import { fileError, readLines } from '../files.js';
import type { RigSensor, Source } from '../source.js';
import { partsOf } from '../table/columns.js';
import { findHeader, type Header, nameableColumns } from '../table/header.js';
import type { Warn } from '../table/stamps.js';
import { Table } from '../table/table.js';
import { trackSource } from './camera.js';
import { otherHeaders, valuePlaces } from './contents.js';
import { readFixes } from './fix-column.js';
import { type Format, formatsOf, readableFormats } from './formats.js';
import { labelOf } from './labels.js';
import { findEcho, readEcho } from './rostopic.js';

/** The formats that have the columns which the rig names. Throws an InputError for a name that none has. */
function chosenFormats({ sensor, config, half }: NamedSensor): Format[] {
  const names = Object.keys(config.columns ?? {});
  // One key serves both halves of an IMU.
  const known = [...new Set(formatsOf(config).flatMap(nameableColumns))];
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) {
    const path = childPath(`${childPath('sensors', sensor)}.columns`, unknown);
    throw new InputError('bad_rig', path, `is no column of this ${config.type} sensor`, suggest(unknown, known));
  }
  const formats = readableFormats(config, half);
  const unnamed = (format: Format): number => names.filter((name) => !nameableColumns(format).includes(name)).length;
  return formats.filter((format) => unnamed(format) === Math.min(...formats.map(unnamed)));
}

/**
 * The estimator converts an IMU's packets from the rig's units, so a column in a stated unit is converted into those. A header
 * that says SI may be a template, and does not undo a rig that says otherwise.
 */
function inRigUnits(file: string, { layout, columns }: Header, config: ImuConfig, warn: Warn): void {
  for (const name of layout.columns.slice(1)) {
    const key = name.startsWith('w') ? 'gyroUnit' : 'accelUnit';
    const [column, size] = [columns.get(name), IMU_UNITS[config[key]]];
    if (!column?.unit || size === 1) continue;
    if (column.unit.size !== 1 || partsOf(config.columns?.[name]).unit !== undefined)
      column.unit = { ...column.unit, size: column.unit.size / size };
    else
      warn(
        `${file} says ${column.unit.name}, but is read in ${config[key]}, the rig's ${key}. If the file is right, remove that key.`,
      );
  }
}

/** Adds what the fix column says to a packet. The place stays, for a rig that does not trust that column. */
function fixReader(
  file: string,
  { columns }: Header,
  table: Table,
  warn: Warn,
): (packet: Packet, texts: string[]) => Packet {
  const column = columns.get('fix');
  if (!column) return (packet) => packet;
  const fixes = readFixes(file, column, new Set(table.map((_, [cell]) => cell)), warn);
  return (packet, [cell]) => {
    const fix = fixes.get(cell);
    const isLesser = 'fix' in packet && (packet.fix === false || fix !== 'none');
    return fix && !isLesser ? { ...packet, fix } : packet;
  };
}

function unusedPlaces({ columns, width }: Header): number[] {
  const used = new Set([...columns.values()].map(({ place }) => place));
  return Array.from({ length: width }, (_, place) => place).filter((place) => !used.has(place));
}

/** Checks every row. Throws an InputError. */
export function readSensorTable(file: string, reader: RigSensor, warn: Warn): Source {
  const { sensor, config, check } = reader;
  const lines = readLines(file);
  const echo = config.columns ? undefined : findEcho(lines);
  if (echo) return readEcho(file, lines, echo, reader, warn);

  const header = findHeader(file, lines, chosenFormats(reader), config.columns);
  if (config.type === 'imu') inRigUnits(file, header, config, warn);
  const shared = reader.sharesTopic ? unusedPlaces(header) : otherHeaders(header).flatMap(valuePlaces);
  const table = new Table(file, lines, header, { warn, shared, label: labelOf(file, lines, header, reader) });
  if (table.isSparse && table.length === 0)
    throw fileError(
      file,
      `has no row with values for the sensor ${sensor}`,
      'Remove the sensor from the rig, or check its columns.',
    );
  if (config.type === 'camera') return trackSource(table, sensor);
  const held = shared.length > 0 && !table.isSparse && config.type !== 'imu' ? table.dropHeldRows() : 0;
  if (held > 0) warn(`${file}: skipped ${held} rows for ${sensor} that only repeat its last reading.`);
  const withFix = fixReader(file, header, table, warn);
  const toPacket = ([t, ...cells]: number[], texts: string[], _: number, series: Float32Array): Packet =>
    withFix({ sensor, t, ...header.layout.toFields(cells, texts, series) } as Packet, texts);
  return { stamps: [...table.map((...row) => check(toPacket(...row)).t)], items: table.map(toPacket) };
}
