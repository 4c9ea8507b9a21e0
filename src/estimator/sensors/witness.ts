// What a sensor says of its own motion, with no filter and no IMU. Set against the IMU, it shows wrong units and mounts.
import type { Vec3 } from '../../math/vec3.js';
import type { Finding } from '../health/finding.js';
import type { Session } from '../session.js';

/** About this many seconds make a stride. */
export const STRIDE_SECONDS = 0.25;

/** The mean angular velocity, in the sensor's axes. */
export interface Turn {
  rate: Vec3;
  sigma: number;
  /** Only z is measured, and that may be off by this many radians for each metre. */
  veer?: number;
}

/** The mean velocity in the sensor's axes at mid-stride, only its direction, or the velocity in a world whose z is up. */
export interface Travel {
  kind: 'velocity' | 'direction' | 'world';
  vector: Vec3;
  sigma: number;
  /** It may as well be the opposite. */
  isUnsigned?: boolean;
  /** It is not measured, but is how the robot rolls along the ground. */
  isRolling?: boolean;
}

/** Between two stamps of the sensor. */
export interface Stride {
  from: number;
  to: number;
  turn?: Turn;
  travel?: Travel;
}

/** A way in which a sensor's readings may be wrong. */
export interface Misreading<Config> {
  /** By which they may be too large. */
  readonly factors: readonly number[];
  /** The factor scales the speed, and may be any other too. */
  readonly isScale?: boolean;
  mend(stride: Stride, factor: number, config: Config): Stride;
  /** Without it, this is no fault, and only keeps others from being seen in its place. */
  describe?(sensor: string, factor: number, config: Config): Finding;
}

export interface Witness<Config, SensorPacket, Held = unknown> {
  /** It is asked only while there is doubt of it. */
  readonly isCostly?: boolean;
  /** Takes packets in the order of their stamps. `held` is plain data that it keeps from one to the next. */
  observe?(notes: { held?: Held }, packet: SensorPacket, config: Config, session: Session): Stride | undefined;
  /** What holds at all times, for a sensor without packets. */
  readonly always?: Travel;
  /** Its z axis is up. */
  readonly isUpright?: boolean;
  misreadings?(config: Config): readonly Misreading<Config>[];
}
