import type { SensorHealth } from '../../protocol/health.js';
import type { AidingConfig, Packet } from '../../protocol/sensors/index.js';
import type { Calibratable } from '../fusion/calibration.js';
import type { Port } from '../fusion/port.js';
import type { Sight } from '../fusion/recovery.js';
import type { Pull } from '../fusion/restraint.js';
import type { Finding } from '../health/finding.js';
import type { Anchor } from '../init/anchor.js';
import type { Testimony } from '../rest/testimony.js';
import type { Trace } from '../rest/trace.js';
import type { Witness } from './witness.js';

/** One sensor in one filter. It counts each packet's outcome through its port, once. */
export interface Sensor<SensorPacket = Packet> {
  /** Packets that have no outcome yet. */
  readonly waiting: number;
  /** Directions that its last measurement left free. */
  readonly weak?: SensorHealth['weak'];
  /** For how long its measurements have left some free. */
  readonly weakSeconds?: number;
  /** x, y, z of its map's points, in the world. */
  map?(): Float32Array;
  /** Drops the waiting packets; it has been switched off. */
  forget?(): void;
  accept?(packet: SensorPacket): void;
  /** Fuses what can be fused now. Called after each of its packets and each IMU sample. */
  fuse?(): void;
  /** A clone has just been made. It is the last chance to use poses before the trajectory's `nextStart`. */
  cloned?(): void;
  /** Whether the robot has stood still or moved, by its own data from the time `since` on. */
  testify?(since: number): Testimony | undefined;
}

export interface Vetted<SensorPacket> {
  packet: SensorPacket;
  /** What was wrong with it. */
  finding?: Finding;
}

export interface Room {
  each: number;
  all: number;
}

export interface Surroundings<Config extends AidingConfig> {
  anchor: Anchor;
  /** The sensors of this type that are switched on, in the rig's order. */
  team: readonly Port<Config>[];
  /** Where it may keep its speeds or positions, to testify by. */
  trace: Trace;
}

export interface SensorType<
  Config extends AidingConfig = AidingConfig,
  SensorPacket = Packet,
  Memory = unknown,
> extends Calibratable<Config> {
  readonly sight: Sight;
  /** It measures in the frame of the wheels, whose x axis is the way that the robot rolls. */
  readonly isWheelFrame?: boolean;
  /** How strongly the IMU's noise pulls its calibration, if it does. */
  readonly pull?: Pull;
  /** Without one, a wrong unit or mount shows only as rejections. */
  readonly witness?: Witness<Config, SensorPacket>;
  /** All that the sensor remembers, as plain data: a snapshot holds nothing else of it. */
  createMemory(): Memory;
  /** How many packets like this one may wait for one sensor and for all of this type, if fewer than is usual. */
  mostWaiting?(packet: SensorPacket, config: Config): Room;
  /** Reduces and mends a packet as it arrives, before anything holds it. */
  prepare?(packet: SensorPacket, config: Config, period?: number): Vetted<SensorPacket>;
  /** All sensors of this type get the same memory. */
  readonly sharesMemory?: boolean;
  /** Sensors of this type with the same answer see one map, and so each other. By default each is alone. */
  crewOf?(name: string, config: Config): string;
  create(port: Port<Config>, memory: Memory, surroundings: Surroundings<Config>): Sensor<SensorPacket>;
}
