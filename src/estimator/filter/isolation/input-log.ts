// The IMU samples and aiding packets that followed a checkpoint, for forks to replay. A healthy robot writes these logs all
// the time and never reads one, so they are flat numbers, which cost the garbage collector and snapshots little.
import { unboxedClone } from '../../../math/unboxed.js';
import { vec3 } from '../../../math/vec3.js';
import type { Packet } from '../../../protocol/sensors/index.js';
import type { ImuReading } from '../../state/propagate.js';
import type { Marks } from '../../trajectory/substitute.js';

export type Input = Packet | { reading: ImuReading; marks: Marks };

type Fields = Record<string, unknown>;

/** A packet that gives later ones their keys, their lists' lengths and all that is not a number. */
interface Template {
  readonly fields: Fields;
  readonly keys: string[];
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

function append(log: InputLog, value: number): void {
  if (log.filled === log.numbers.length) {
    const grown = new Float64Array(2 * log.filled);
    grown.set(log.numbers);
    log.numbers = grown;
  }
  log.numbers[log.filled++] = value;
}

export function logSample(log: InputLog, { t, gyro, accel }: ImuReading, marks: Marks): void {
  append(log, SAMPLE);
  append(log, t);
  for (let i = 0; i < 3; i++) append(log, gyro[i]);
  for (let i = 0; i < 3; i++) append(log, accel[i]);
  append(log, marks);
  log.count++;
}

/** A null stands for a number that was not measured. */
const isNumbers = (value: unknown): value is (number | null)[] =>
  Array.isArray(value) && value.every((item) => typeof item === 'number' || item === null);

function fits(packet: Fields, { fields, keys }: Template): boolean {
  let k = 0;
  for (const key in packet) {
    const [value, model] = [packet[key], fields[key]];
    if (key !== keys[k++] || typeof value !== typeof model) return false;
    if (typeof value === 'number' || value === model) continue;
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
  if (index < oldest) index = templates.push({ fields: copyOf(packet), keys: Object.keys(packet) }) - 1;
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
    const { fields, keys } = templates[numbers[at++]];
    const packet = { ...fields };
    for (const key of keys) {
      const model = fields[key];
      if (typeof model === 'number') packet[key] = numbers[at++];
      else if (isNumbers(model)) packet[key] = model.map((item) => (item === null ? null : numbers[at++]));
    }
    input.push(packet as Packet);
  }
  return input;
}
