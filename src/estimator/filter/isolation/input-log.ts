// The IMU samples and aiding packets that followed a checkpoint, for forks to replay. A healthy robot writes these logs all
// the time and never reads one, so they are flat numbers, which cost the garbage collector and snapshots little.
import { grown } from '../../../math/growth.js';
import { unboxedClone } from '../../../math/unboxed.js';
import { vec3, writeVec3 } from '../../../math/vec3.js';
import type { Packet } from '../../../protocol/sensors/index.js';
import type { ImuReading } from '../../state/propagate.js';
import type { Marks } from '../../trajectory/substitute.js';

export type Input = Packet | { reading: ImuReading; marks: Marks };

type Fields = Record<string, unknown>;

/** A packet that gives later ones their keys, their lists' lengths and all that is not a number. */
interface Template {
  readonly keys: string[];
  readonly values: unknown[];
}

export interface InputLog {
  /**
   * An IMU sample is SAMPLE, its stamp, gyro, accelerometer and marks. A packet is the index of its template, and then its
   * numbers. The first `filled` entries are in use.
   */
  numbers: Float64Array;
  filled: number;
  /** The number of samples and packets. */
  count: number;
  readonly templates: Template[];
}

const SAMPLE = -1;
const SAMPLE_SIZE = 9;
/** Only this many of the newest templates are tried, so that packets which all differ cost no search. */
const MOST_TRIED = 16;

/** @param previous the log before this one, whose size is the best guess of this one's */
export const createInputLog = (previous?: InputLog): InputLog => ({
  numbers: new Float64Array((previous?.filled ?? 0) + 32 * SAMPLE_SIZE),
  filled: 0,
  count: 0,
  templates: [],
});

/** Returns where the next `size` numbers go. */
function claim(log: InputLog, size: number): number {
  const at = log.filled;
  log.filled += size;
  if (log.filled > log.numbers.length) log.numbers = grown(log.numbers, size);
  return at;
}

function append(log: InputLog, value: number): void {
  const at = claim(log, 1);
  log.numbers[at] = value;
}

export function logSample(log: InputLog, { t, gyro, accel }: ImuReading, marks: Marks): void {
  const at = claim(log, SAMPLE_SIZE);
  const { numbers } = log;
  numbers[at] = SAMPLE;
  numbers[at + 1] = t;
  writeVec3(numbers, at + 2, gyro);
  writeVec3(numbers, at + 5, accel);
  numbers[at + 8] = marks;
  log.count++;
}

/** A null stands for a number that was not measured. */
const isNumbers = (value: unknown): value is (number | null)[] =>
  Array.isArray(value) && value.every((item) => typeof item === 'number' || item === null);

function fits(packet: Fields, { keys, values }: Template): boolean {
  let k = 0;
  for (const key in packet) {
    const value = packet[key];
    if (key !== keys[k]) return false;
    const model = values[k++];
    if (typeof value === 'number' ? typeof model === 'number' : value === model) continue;
    if (!isNumbers(value) || !isNumbers(model) || value.length !== model.length) return false;
    for (let i = 0; i < value.length; i++) if ((value[i] === null) !== (model[i] === null)) return false;
  }
  return k === keys.length;
}

export function logPacket(log: InputLog, packet: Packet): void {
  const { templates } = log;
  const fields = packet as Fields;
  const oldest = Math.max(templates.length - MOST_TRIED, 0);
  let index = templates.length - 1;
  while (index >= oldest && !fits(fields, templates[index])) index--;
  if (index < oldest) index = templates.push({ keys: Object.keys(packet), values: Object.values(copyOf(packet)) }) - 1;
  append(log, index);
  for (const key in fields) {
    const value = fields[key];
    if (typeof value === 'number') append(log, value);
    else if (isNumbers(value)) for (const item of value) if (item !== null) append(log, item);
  }
  log.count++;
}

/** The sender may use its packet's lists again, so they are copied. */
export function copyOf(packet: Packet): Packet {
  const copy: Fields = { ...packet };
  for (const key in copy) {
    const value = copy[key];
    if (typeof value === 'object' && value !== null) copy[key] = isNumbers(value) ? value.slice() : unboxedClone(value);
  }
  return copy as Packet;
}

/** The samples and packets in the order in which they came. */
export function inputOf({ numbers, filled, templates }: InputLog): Input[] {
  const input: Input[] = [];
  for (let at = 0; at < filled;) {
    if (numbers[at] === SAMPLE) {
      const reading = { t: numbers[at + 1], gyro: vec3(numbers, at + 2), accel: vec3(numbers, at + 5) };
      input.push({ reading, marks: numbers[at + 8] });
      at += SAMPLE_SIZE;
      continue;
    }
    const { keys, values } = templates[numbers[at++]];
    const read = (model: unknown): unknown => {
      if (typeof model === 'number') return numbers[at++];
      return isNumbers(model) ? model.map((item) => (item === null ? null : numbers[at++])) : model;
    };
    input.push(Object.fromEntries(keys.map((key, k) => [key, read(values[k])])) as Packet);
  }
  return input;
}
