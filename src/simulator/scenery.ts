import type { Random } from '../math/random.js';
import { norm } from '../math/vec3.js';
import type { CameraConfig } from '../protocol/sensors/camera.js';
import { checkRange } from './check-range.js';
import type { CameraSettings } from './sensors/camera/options.js';
import type { Trajectory } from './trajectory/motion.js';

/** The nearest and the farthest distance at which landmarks appear, metres. */
export type Depths = readonly [number, number];

/** What all cameras of a rig have in common. */
export interface Scenery {
  depths: Depths;
  cameras: { config: CameraConfig; settings: CameraSettings }[];
  /** Only forked. */
  random: Random;
}

/** m/s². */
const BRAKING = 5;

/** Robots keep about their braking distance from things. */
function depthsAlong(path: Trajectory): Depths {
  const span = Math.min(path.duration, 60);
  const speeds = Array.from({ length: 30 }, (_, k) => norm(path.at((span * (k + 0.5)) / 30).velocity));
  const speed = speeds.reduce((sum, each) => sum + each) / speeds.length;
  const near = Math.min(Math.max(Math.round(speed ** 2 / (2 * BRAKING)), 2), 100);
  return [near, 4 * near];
}

export function sceneDepths(path: Trajectory, given?: Depths): Depths {
  if (given === undefined) return depthsAlong(path);
  checkRange('depths[0]', given[0], 0.01, 1e6);
  checkRange('depths[1]', given[1], given[0], 1e6);
  return given;
}
