import type { InputError } from '../protocol/input-error.js';
import type { StampedPose } from '../protocol/messages.js';
import type { Rig } from '../protocol/rig.js';
import type { ImuHalf } from '../protocol/sensors/imu.js';
import type { Packet } from '../protocol/sensors/index.js';

export interface RecordedPacket {
  packet: Packet;
  /** The share of the recording that has been read, up to 1. */
  progress: number;
  /** When it arrived, in seconds on any clock. The default is its stamp. */
  arrival?: number;
  /** The file of an image or a scan, or its place in a bag. Its content has not been checked. */
  file?: string;
}

/** Told of an image, a scan or a bag's message that cannot be read. */
export type SkipFile = (sensor: string, error: InputError) => void;

/** Told of a packet in a session's file that does not fit the rig. It may be anything that a robot can send. */
export type LeaveOut = (packet: unknown, error: InputError) => void;

/** One file or topic of a recording, or one sensor's part of a file. */
export interface Entry {
  name: string;
  /** What it holds, if that is known. */
  kind?: string;
  /** Of a table of several sensors: the label of these rows. */
  rows?: string;
  /** Of an IMU: the one of its sensors that this is. */
  half?: ImuHalf;
  /** The sensors that read it. */
  sensors?: string[];
  /** In ascending order. */
  stamps?: number[];
  /** Why it cannot be read. */
  problem?: string;
}

/** What every format offers. All of it throws InputErrors that name the file and the cause. */
export interface Recording {
  /** The rig that came with it, if any. */
  rig(): Rig | undefined;
  /** The rig files that lie in it. They are not among what it `holds`, since a calibrated rig may replace them. */
  rigFiles?(): string[];
  /** The reference trajectory that came with it, if any. */
  truth(): StampedPose[] | undefined;
  /** With a rig, the entries also say which sensors read them, and which are missing. */
  entries(rig?: Rig): AsyncIterable<Entry> | Iterable<Entry>;
  /** Whether writing to `file` would destroy some of the recording's data. */
  holds(file: string): boolean;
  /** Valid packets of the rig's enabled sensors, in the order of their arrival. Without `skip`, a lost image or scan throws. */
  packets(rig: Rig, skip?: SkipFile, leaveOut?: LeaveOut): AsyncIterable<RecordedPacket> | Iterable<RecordedPacket>;
  /** What the last reading of its entries or packets found amiss. */
  warnings?(): string[];
}
