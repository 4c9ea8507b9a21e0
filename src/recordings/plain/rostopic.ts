// What `rostopic echo -p` writes: a row for each message, and a column for each field. The messages are read as a bag's are.
import { InputError } from '../../protocol/input-error.js';
import type { Packet } from '../../protocol/sensors/index.js';
import { fileError } from '../files.js';
import { converterFor } from '../ros/convert.js';
import { stampOf } from '../ros/messages/common.js';
import { type RigSensor, type Source, sourceOf } from '../source.js';
import type { Column } from '../table/columns.js';
import { type Header, splitPreamble, widthOf } from '../table/header.js';
import { inSeconds, type Warn } from '../table/stamps.js';
import { Table } from '../table/table.js';
import { unitOf } from '../table/units.js';

/** The output does not name its type. It is the first here whose field it has. */
const TYPES = Object.entries({
  'sensor_msgs/Imu': 'angular_velocity.x',
  'sensor_msgs/NavSatFix': 'latitude',
  'sensor_msgs/JointState': 'name0',
  'sensor_msgs/FluidPressure': 'fluid_pressure',
  'sensor_msgs/MagneticField': 'magnetic_field.x',
  'sensor_msgs/Range': 'range',
  'nav_msgs/Odometry': 'pose.pose.position.x twist.twist.linear.x',
  'geometry_msgs/PoseWithCovarianceStamped': 'pose.pose.position.x',
  'geometry_msgs/PoseStamped': 'pose.position.x',
  'geometry_msgs/Pose': 'position.x orientation.w',
  'geometry_msgs/TransformStamped': 'transform.translation.x',
  'geometry_msgs/TwistWithCovarianceStamped': 'twist.twist.linear.x',
  'geometry_msgs/TwistStamped': 'twist.linear.x',
  'geometry_msgs/Twist': 'linear.x',
  'geometry_msgs/Vector3Stamped': 'vector.x',
  'geometry_msgs/PointStamped': 'point.x',
  'geometry_msgs/QuaternionStamped': 'quaternion.x',
});

/** An empty list has no columns. */
const LISTS: Record<string, string[] | undefined> = {
  'sensor_msgs/JointState': ['position', 'velocity'],
  'sensor_msgs/NavSatFix': ['position_covariance'],
};

const STAMP = 'header.stamp';
const TEXT = /(frame_id|^name\d+|^header\.stamp)$/;
const FIELD = /^field\.([a-z_]+(?:\.[a-z_]+)*\d{0,3})$/i;

export interface Echo {
  type: string;
  header: Header;
}

/** Undefined for any other table, and for a message of another type, which may still have columns of the usual names. */
export function findEcho(lines: string[]): Echo | undefined {
  for (const { index, delimiter, cells } of splitPreamble(lines)) {
    if (cells[0]?.toLowerCase() !== '%time' || cells.length < 2) continue;
    const columns = new Map<string, Column>([
      ['t', { cell: cells[0], place: 0, unit: unitOf('time', 'ns'), isCertain: true }],
    ]);
    cells.forEach((cell, place) => {
      const field = FIELD.exec(cell)?.[1].toLowerCase();
      if (field && field !== 't') columns.set(field, { cell, place, isCertain: true });
    });
    const type = TYPES.find(([, fields]) => fields.split(' ').every((field) => columns.has(field)))?.[0];
    if (!type) continue;
    const names = [...columns.keys()];
    const layout = { columns: names, texts: names.filter((name) => TEXT.test(name)), gaps: true };
    return { type, header: { layout, columns, headings: [], width: widthOf(cells), delimiter, from: index + 1 } };
  }
  return undefined;
}

type Tree = Record<string, unknown>;

/** A function that makes a row's message. field.pose.covariance7 is an entry of a list. */
function messageBuilder({ type, header: { layout } }: Echo): (row: number[], texts: string[]) => Tree {
  const fields = layout.columns.map((name) => ({
    path: name.split(/\.|(?<=\D)(?=\d+$)/),
    text: layout.texts?.indexOf(name) ?? -1,
    name,
  }));
  return (row, texts) => {
    const message: Tree = Object.create(null) as Tree;
    for (const list of LISTS[type] ?? []) message[list] = [];
    fields.forEach(({ path, text, name }, i) => {
      if (i === 0) return;
      let parent = message;
      for (const [depth, key] of path.slice(0, -1).entries()) {
        if (typeof parent[key] !== 'object') parent[key] = /^\d/.test(path[depth + 1]) ? [] : Object.create(null);
        parent = parent[key] as Tree;
      }
      if (Array.isArray(parent) && !/^\d/.test(path[path.length - 1])) return;
      parent[path[path.length - 1]] =
        name === STAMP ? { sec: inSeconds(texts[text], 'ns') } : text < 0 ? row[i] : texts[text];
    });
    return message;
  };
}

export function echoStamps(file: string, lines: string[], echo: Echo, warn: Warn): number[] {
  const messageOf = messageBuilder(echo);
  const stamps = new Table(file, lines, echo.header, { warn }).map(
    (row, texts) => stampOf(messageOf(row, texts)) ?? row[0],
  );
  return [...stamps].sort((a, b) => a - b);
}

/** A message that cannot be used is skipped, unless most are. */
export function readEcho(
  file: string,
  lines: string[],
  echo: Echo,
  { sensor, config, half, check }: RigSensor,
  warn: Warn,
): Source {
  const [convert, messageOf] = [converterFor(sensor, config, echo.type, half), messageBuilder(echo)];
  const packets: Packet[] = [];
  let first: InputError | undefined;
  let skipped = 0;
  const rows = new Table(file, lines, echo.header, { warn }).map((row, texts, line) => ({ row, texts, line }));
  for (const { row, texts, line } of rows) {
    try {
      const packet = convert(messageOf(row, texts), row[0]);
      if (packet) packets.push(check(packet));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      first ??= fileError(file, `is not valid: ${error.path} ${error.problem}`, error.fix, line);
      skipped++;
    }
  }
  if (first && skipped > packets.length) throw first;
  if (first) warn(`${file}: skipped ${skipped} of its rows. ${first.message}`);
  return sourceOf(packets);
}
