import { transformPoint } from '../../math/se3.js';
import { type Vec3, ZERO } from '../../math/vec3.js';
import type { LevelFrame } from '../context/level-frame.js';
import { AXES } from '../state/world.js';
import type { Measurement, SensorPose } from './measurement.js';

/** A measured position in the global frame, with the standard deviation of each axis in metres. */
export interface Fix {
  enu: Vec3;
  sigma: Vec3;
  /** The height is a guess, and its sigma is so large that it has no effect. */
  lacksHeight?: boolean;
}

/** The prior sigma in metres of a height that no fix has measured. */
export const UNKNOWN_HEIGHT = 1000;

/** The fix in the level frame, in which filters work. */
export const levelled = <Item extends Fix>(fix: Item, level: LevelFrame): Item => ({
  ...fix,
  enu: transformPoint(level.T_level_enu, fix.enu),
});

/** Centres the level frame on the first of a start's fixes, and returns them all in that frame. */
export function levelAtFirst<Item extends Fix>(fixes: Item[], level: LevelFrame): Item[] {
  level.moveTo(fixes[0].enu);
  return fixes.map((fix) => levelled(fix, level));
}

/** The sensor's position, measured in the world frame. */
export const positionModel = (pose: SensorPose, measured: Vec3, sigma: Vec3): Measurement => ({
  poses: [pose],
  rows: AXES.map((axis, i) => ({
    residual: measured[i] - pose.p[i],
    variance: sigma[i] ** 2,
    byPose: [{ rotation: ZERO, position: axis }],
  })),
});
