// What a reader of one kind of folder provides.
import path from 'node:path';
import { childPath, InputError, quote } from '../protocol/input-error.js';
import type { StampedPose } from '../protocol/messages.js';
import type { NamedSensor } from '../protocol/rig-sensors.js';
import type { Rig } from '../protocol/rig.js';
import type { Packet } from '../protocol/sensors/index.js';
import { readBytes } from './files.js';
import type { Entry } from './recording.js';

export interface StampedFile {
  sensor: string;
  t: number;
  file: string;
}

/** An image or a scan that is read only when its turn comes. */
export interface FrameFile extends StampedFile {
  /** The fields of its packet. Throws an InputError. */
  read(): { image: Uint8Array } | { points: Float32Array; times?: Float32Array };
}

export const imageFile = (frame: StampedFile): FrameFile => ({
  ...frame,
  read: () => ({ image: readBytes(frame.file) }),
});

/** One sensor's data, checked and in ascending order. */
export interface Source {
  stamps: number[];
  items: Iterable<Packet | FrameFile>;
}

export interface RigSensor extends NamedSensor {
  /** Throws an InputError for a packet that does not fit the rig. */
  check: (packet: unknown) => Packet;
  /** Whether another sensor, or the IMU's other half, has the same topic. */
  sharesTopic?: boolean;
}

export type Content = Pick<Entry, 'kind' | 'stamps' | 'rows' | 'half'>;

/** Names are relative to the place of the sensors' data. */
export interface FolderReader {
  /** All that may be some sensor's data. */
  names(): string[];
  /** What is there, as far as that shows without a rig. A table may hold several sensors. */
  describe(name: string): Content | Content[];
  nameOf(sensor: RigSensor): string;
  /** Checks every row at once, so that a bad one is reported before a long run rather than in it. */
  read(sensor: RigSensor): Source;
  /** Whether the file, given by its real path, is data or calibration. */
  holds(file: string): boolean;
  /** What was amiss in the files that it has read. */
  warnings?(): string[];
  /** From the format's own calibration files. */
  rig?(): Rig | undefined;
  /** From the format's own reference. */
  truth?(): StampedPose[] | undefined;
}

export const sourceOf = (items: (Packet | FrameFile)[]): Source => ({
  items: items.sort((a, b) => a.t - b.t),
  stamps: items.map(({ t }) => t),
});

/** A topic is always relative to the folder, so the ROS topic /imu/data is imu/data. */
export function topicPath(sensor: string, topic: string): string {
  const parts = topic.split(/[/\\]/);
  if (parts.includes('..') || /^[a-z]:|\p{Cc}/iu.test(topic)) {
    const fix = 'Give a name inside the recording, without "..", a drive letter or control characters.';
    throw new InputError('bad_rig', `${childPath('sensors', sensor)}.topic`, `is ${quote(topic)}`, fix);
  }
  return path.join('.', ...parts);
}

/** The error for a sensor whose data is not at `place`. `present` is what the recording has instead. */
export function missingData(place: string, sensor: string, present: string[]): InputError {
  const fix = `Set its topic to the name of its data, or remove it from the rig. The folder has ${present.join(', ') || 'no data'}.`;
  return new InputError('bad_recording', place, `is missing, which the sensor ${sensor} reads`, fix);
}
