import type { Settings } from '../../protocol/rig.js';
import type { AidingConfig, Packet } from '../../protocol/sensors/index.js';
import type { FrameAlignment } from '../alignment/frame-alignment.js';
import type { Finding } from '../context/finding.js';
import type { SensorTraits } from '../context/sensor-traits.js';
import type { Calibratable } from '../fusion/calibration.js';
import type { NoiseBias } from '../fusion/observability-guard.js';
import type { Updater } from '../fusion/updater.js';
import type { StartMethod } from '../init/start-method.js';
import type { Localizer } from '../localization/localizer.js';
import type { MotionVoter } from '../standstill/motion-vote.js';
import type { Trace } from '../standstill/trace.js';
import type { Advice } from './advice.js';
import type { EgoMotionSource } from './ego-motion.js';
import type { Weakness } from './scanners/weakness.js';

/** One sensor in one filter. It counts each packet's outcome once, through its updater. */
export interface Sensor<SensorPacket = Packet> extends MotionVoter {
  /** The number of packets that have no outcome yet. */
  readonly waiting: number;
  readonly weakness?: Readonly<Weakness>;
  /** What the sensor itself has found wrong, for as long as that lasts. */
  findings?(): Omit<Finding, 'sensor'>[];
  /** x, y, z of each point of the sensor's local map, in the world. */
  map?(): Float32Array;
  /** Drops the waiting packets, because the sensor has been switched off. */
  forget?(): void;
  accept?(packet: SensorPacket): void;
  /** Fuses what can be fused now. Called after each of the sensor's packets and after each IMU sample. */
  fuse?(): void;
  /** Called after each new clone. This is the last chance to use poses from before the trajectory's `nextStart`. */
  cloned?(): void;
}

export interface PreparedPacket<SensorPacket> {
  packet: SensorPacket;
  /** What was wrong with the packet, if anything. */
  finding?: Finding;
}

export interface QueueLimit {
  each: number;
  all: number;
}

export interface SensorServices<Config extends AidingConfig> {
  alignment: FrameAlignment;
  /** Takes scans, if the rig has a map. */
  localizer?: Localizer;
  /** The sensors of this type that are switched on, in the rig's order. */
  siblings: readonly Updater<Config>[];
  /** Where the sensor may keep its speeds or positions, to vote on standstill by. */
  trace: Trace;
}

export interface SensorDefinition<
  Config extends AidingConfig = AidingConfig,
  SensorPacket = Packet,
  Memory = unknown,
> extends Calibratable<Config> {
  /** What a sensor with this config observes, which global frame it gives, and what it needs of the clones. */
  traits(config: Config, settings: Settings): SensorTraits;
  /** How sensors with this config start a filter, if they can. Those that start one together return the same object. */
  start?(config: Config): StartMethod<Config>;
  /** Where the default advice does not fit this type. */
  readonly advice?: Partial<Advice>;
  /** How strongly the IMU's noise biases the sensor's calibration, if it does. */
  readonly noiseBias?: NoiseBias;
  /** The sensor's motion by its own data. Without it, a wrong unit or mount shows only as rejections. */
  readonly egoMotion?: EgoMotionSource<Config, SensorPacket>;
  /** All that the sensor remembers, as plain data: a snapshot holds nothing else of the sensor. */
  createMemory(): Memory;
  /** How many packets like this one may wait, for one sensor and for all of this type, if fewer than the default. */
  queueLimit?(packet: SensorPacket, config: Config): QueueLimit;
  /** For a sensor that sends several streams, which may share stamps: the stream that the packet belongs to. */
  channelOf?(packet: SensorPacket, config: Config): string;
  /** Whether the packet lacks a value that a second packet with the same stamp may bring. */
  isPartial?(packet: SensorPacket): boolean;
  /** Thins and repairs a packet as it arrives, before it is queued anywhere. */
  prepare?(packet: SensorPacket, config: Config, period?: number): PreparedPacket<SensorPacket>;
  /**
   * Its packets are too large to keep, and too costly to judge without fusing them. Fault isolation therefore does not
   * replay them, and switches such a sensor off to exclude it.
   */
  readonly hasLargePackets?: boolean;
  /** For large packets: a small one that is replayed after all, in place of this one or of a few. */
  forReplay?(packet: SensorPacket, period?: number): SensorPacket | undefined;
  /** Its intrinsics are scale factors, which fault isolation may estimate to explain a disagreement. */
  readonly isScalable?: boolean;
  /** All sensors of this type get the same memory. */
  readonly sharesMemory?: boolean;
  /**
   * Sensors of this type with the same key share one map, and so observe each other's mounts. By default each sensor is
   * alone.
   */
  mapGroupOf?(name: string, config: Config): string;
  create(updater: Updater<Config>, memory: Memory, services: SensorServices<Config>): Sensor<SensorPacket>;
}
