// A filter takes its z axis for up, but ENU's z axis is up only at the origin. So a filter in ENU works in a level
// frame, which is ENU turned about a point near the robot until z is up there.
import type { EnuFrame } from '../../math/geodesy.js';
import { apply, applyTransposed, mul } from '../../math/mat3.js';
import { IDENTITY_TRANSFORM, invert, type Transform, transformPoint } from '../../math/se3.js';
import { exp, orthonormalize } from '../../math/so3.js';
import { cross, distance, norm, scale, sub, UNIT_Z, type Vec3, ZERO } from '../../math/vec3.js';

export interface LevelFrameMemory {
  T_enu_level: Transform;
  /** The point at which the frame is level, in the frame's own coordinates. */
  centre: Vec3;
  /** The frame is a stored map's, and so never turns. */
  isFixed?: boolean;
}

/** The frame is levelled again this many metres from its centre, where its tilt is 0.08 mrad. */
const REACH = 500;

export class LevelFrame {
  readonly #owner: { readonly memory: { level?: LevelFrameMemory }; readonly enu?: EnuFrame };

  /** @param owner has no `level` in its memory for as long as the level frame is ENU itself */
  constructor(owner: { readonly memory: { level?: LevelFrameMemory }; readonly enu?: EnuFrame }) {
    this.#owner = owner;
  }

  get T_enu_level(): Transform {
    return this.#owner.memory.level?.T_enu_level ?? IDENTITY_TRANSFORM;
  }

  get T_level_enu(): Transform {
    return this.#owner.memory.level ? invert(this.T_enu_level) : IDENTITY_TRANSFORM;
  }

  /** The point at which the frame is level, in ENU. */
  get centre(): Vec3 {
    return transformPoint(this.T_enu_level, this.#owner.memory.level?.centre ?? ZERO);
  }

  /** The Earth's angular velocity in this frame; undefined while the place is unknown. */
  get earthRate(): Vec3 | undefined {
    const { enu } = this.#owner;
    return enu && applyTransposed(this.T_enu_level.R, enu.earthRate);
  }

  /** The yaw of true east at the centre. Meridians converge, so it leaves the x axis as the robot travels east or west. */
  get eastYaw(): number {
    const axis = this.#owner.memory.level && this.earthRate;
    return axis ? Math.atan2(-axis[0], axis[1]) : 0;
  }

  /** As `follow`, for a point in ENU. */
  moveTo(enu: Vec3): void {
    this.follow(transformPoint(this.T_level_enu, enu));
  }

  /**
   * Keeps the frame level at `p`, which keeps its coordinates. A running filter therefore needs no change: the frame
   * turns by 5 µrad/s at 30 m/s, which ends up in the gyro's bias beside the Earth's 73 µrad/s.
   */
  follow(p: Vec3): void {
    const { memory, enu } = this.#owner;
    if (!enu || memory.level?.isFixed || !(distance(p, memory.level?.centre ?? ZERO) > REACH)) return;
    const place = transformPoint(this.T_enu_level, p);
    const up = applyTransposed(this.T_enu_level.R, enu.upAt(place));
    const axis = cross(UNIT_Z, up);
    const sine = norm(axis);
    if (!(sine > 0)) return;
    const R = orthonormalize(mul(this.T_enu_level.R, exp(scale(axis, Math.atan2(sine, up[2]) / sine))));
    memory.level = { T_enu_level: { R, p: sub(place, apply(R, p)) }, centre: p };
  }
}
