// A sensor's motion by its own data alone, with no filter and no IMU. Compared with the IMU, it shows wrong units and
// mounts.
import { applyTransposed, type Mat3, transposedMul } from '../../math/mat3.js';
import type { Transform } from '../../math/se3.js';
import { log, partialTurn } from '../../math/so3.js';
import type { Stamped } from '../../math/time.js';
import { scale, sub, type Vec3 } from '../../math/vec3.js';
import type { Finding } from '../context/finding.js';
import type { RigContext } from '../context/rig-context.js';

/** The usual length of a motion increment, in seconds. */
export const INCREMENT_SECONDS = 0.25;

/** The mean angular velocity, in the sensor's axes. */
export interface Turn {
  rate: Vec3;
  sigma: number;
  /** Set if only the rate about z is measured: the sigma of a false turn, in radians for each metre travelled. */
  veer?: number;
}

/**
 * The mean velocity in the sensor's axes at the middle of the increment, only its direction, or the velocity in a world
 * whose z is up.
 */
export interface Travel {
  kind: 'velocity' | 'direction' | 'world';
  vector: Vec3;
  sigma: number;
  /** The true vector may as well be the opposite. */
  isUnsigned?: boolean;
  /** The vector is not measured, but is the direction in which the robot rolls along the ground. */
  isRolling?: boolean;
}

/** The sensor's motion between two of its stamps. */
export interface MotionIncrement {
  from: number;
  to: number;
  turn?: Turn;
  travel?: Travel;
  /** The sensor's orientation at the middle, in a world whose z should be up. */
  attitude?: Mat3;
}

/** @param sigma the standard deviations of the difference of the two poses */
export function incrementBetween(
  a: Transform & Stamped,
  b: Transform & Stamped,
  sigma: { position: number; orientation: number },
): MotionIncrement {
  const seconds = b.t - a.t;
  const turn = log(transposedMul(a.R, b.R));
  const shift = applyTransposed(partialTurn(turn, 0.5), applyTransposed(a.R, sub(b.p, a.p)));
  return {
    from: a.t,
    to: b.t,
    turn: { rate: scale(turn, 1 / seconds), sigma: sigma.orientation / seconds },
    travel: { kind: 'velocity', vector: scale(shift, 1 / seconds), sigma: sigma.position / seconds },
  };
}

/** A way in which a sensor's readings may be wrong. */
export interface Misreading<Config> {
  /** The common factors by which the readings are too large. */
  readonly factors: readonly number[];
  /** The factor scales the speed, and factors other than the common ones are searched too. */
  readonly isScale?: boolean;
  undo(increment: MotionIncrement, factor: number, config: Config): MotionIncrement;
  /** Sound sensors do it too, so it is no reason to leave the sensor out. Its factor is fitted. */
  readonly isMild?: boolean;
  /** The finding for the user, with the fix and the patch that are right if this is the cause. */
  describe(sensor: string, factor: number, config: Config): Finding;
}

export interface EgoMotionSource<Config, SensorPacket, Held = unknown, Watch = unknown> {
  /** Increments are costly to compute, so that is done only while the sensor is suspect. */
  readonly isCostly?: boolean;
  /**
   * Takes packets in the order of their stamps. `history.previous` is plain data that the source keeps from one packet to
   * the next.
   */
  observe?(
    history: { previous?: Held },
    packet: SensorPacket,
    config: Config,
    context: RigContext,
  ): MotionIncrement | undefined;
  /** The travel that is true at all times, for a sensor without packets. */
  readonly always?: Travel;
  /** The sensor's z axis points up. */
  readonly isUpright?: boolean;
  /**
   * The sensor sees only motion in its x-y plane, so a tilt would explain any turn that the gyro overstates. Its plane is
   * therefore taken to be level, or as the rig has it.
   */
  readonly isPlanar?: boolean;
  /** The keys in the rig, besides the mount, that the increments depend on. A change to one voids what was recorded. */
  readonly rigKeys?: readonly string[];
  /**
   * Looks for a fault that the sensor's stream shows by itself. It gets every packet, across gaps too.
   * `memory.watch` is plain data of its own.
   */
  watch?(memory: { watch?: Watch }, packet: SensorPacket): Finding | undefined;
  misreadings?(config: Config): readonly Misreading<Config>[];
}
