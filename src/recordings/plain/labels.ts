// Tables with a column that names the sensor of each row.
import { quote } from '../../protocol/input-error.js';
import type { NamedSensor } from '../../protocol/rig-sensors.js';
import type { SensorType } from '../../protocol/sensors/index.js';
import { fileError } from '../files.js';
import { forEachRow } from '../table/cells.js';
import type { Header } from '../table/header.js';
import { isEmpty } from '../table/numbers.js';
import { placesOf } from '../table/rows.js';
import { keyOf } from '../table/units.js';

/** A column with more different texts holds something else. */
const MOST_LABELS = 64;

/** What loggers call each type of sensor, and each half of an IMU. */
const WORDS: Record<SensorType | 'gyro' | 'accel', RegExp | undefined> = {
  imu: /imu(?!.*mag)/,
  gyro: /gyr/,
  accel: /^(?!.*linear).*acc/,
  wheel: /wheel|odo|enc/,
  gnss: /gps|gnss|fix/,
  camera: /cam|track/,
  pose: /pose|mocap|vicon/,
  velocity: /vel|dvl|flow/,
  odometry: /odo|vio/,
  barometer: /baro|press/,
  magnetometer: /mag|compass/,
  heading: /heading|yaw/,
  range: /range|uwb/,
  laser: /laser|scan/,
  lidar: undefined,
  nonholonomic: undefined,
};

const VECTORS = ['gyro', 'accel', 'magnetometer'] as const;

export const isLabelOf = (kind: keyof typeof WORDS, label: string): boolean => WORDS[kind]?.test(keyOf(label)) ?? false;

/** The labels of the rows that have a value in the header's columns. None if no column names sensors. */
export function labelsIn(file: string, lines: string[], header: Header): string[] {
  const column = header.columns.get('sensor');
  if (!column) return [];
  // By the label without its case and punctuation.
  const found = new Map<string, { label: string; hasValues: boolean }>();
  const places = placesOf(header, header.layout.columns.slice(1));
  forEachRow({ file, lines, ...header, onCut() {} }, (cells) => {
    const label = cells[column.place] ?? '';
    const key = keyOf(label);
    if (!label || found.get(key)?.hasValues || found.size > MOST_LABELS || key === keyOf(column.cell)) return;
    found.set(key, { label, hasValues: places.some((place) => !isEmpty(cells[place] ?? '')) });
  });
  const labels = [...found.values()];
  // A type or a source may also be that of a fix.
  const namesSensors =
    column.isCertain ||
    /sensor|topic/i.test(column.cell) ||
    labels.some(({ label }) => isLabelOf('imu', label) || isLabelOf('gyro', label));
  return namesSensors && labels.length <= MOST_LABELS
    ? labels.flatMap(({ label, hasValues }) => (hasValues ? label : []))
    : [];
}

/** The label of a sensor's rows; undefined if all rows may be its. Throws an InputError if that would be a guess. */
export function labelOf(
  file: string,
  lines: string[],
  header: Header,
  { sensor, config, half }: NamedSensor,
): string | undefined {
  const labels = labelsIn(file, lines, header);
  const named = (name: string): string | undefined => labels.find((label) => keyOf(label) === keyOf(name));
  const listed = labels.map(quote).join(', ');
  const chosen = half === 'accel' && config.type === 'imu' ? (config.accelRows ?? config.rows) : config.rows;
  if (chosen !== undefined) {
    const label = named(chosen);
    if (label !== undefined) return label;
    const fix = listed ? `Set rows to one of ${listed}.` : 'Name the column of labels, as columns: {sensor: NAME}.';
    throw fileError(file, `has no rows of ${quote(chosen)} for the sensor ${sensor}`, fix);
  }
  const alike = labels.filter((label) => isLabelOf(half ?? config.type, label));
  // Under x, y and z, the only rows may be those of another vector.
  const isOthers = (label: string): boolean =>
    header.columns.get(header.layout.columns[1])?.isCertain === false && VECTORS.some((kind) => isLabelOf(kind, label));
  const only = labels.length === 1 && !isOthers(labels[0]) ? labels : alike;
  const label = named(sensor) ?? (only.length === 1 ? only[0] : undefined);
  if (label !== undefined || labels.length === 0) return label;
  const fix = `Choose those of the sensor ${sensor} in the rig, as rows: ${quote((alike.length > 0 ? alike : labels)[0])}.`;
  throw fileError(file, `has rows of ${listed}`, fix);
}
