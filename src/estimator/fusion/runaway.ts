// The last resort. A sensor whose noise has been raised far enough fits anything, and so never complains for long.
// A filter that has lost the direction of gravity still shows: it gains speed as no robot does.
import { distance } from '../../math/vec3.js';
import type { FilterParts } from './port.js';

/** m/s², as a mean over `recoverAfter`. */
const MOST_ACCELERATION = 5;
const MOST_NOISE_FACTOR = 2;
const MOST_REJECTIONS = 5;

export function watchForRunaway({ session, standing, trajectory, ports }: FilterParts): void {
  const [{ now, state }, { pace }] = [trajectory, standing];
  if (pace && now - pace.t < session.settings.recoverAfter) return;
  const all = Object.values(ports);
  const rejections = all.reduce((sum, { sight, tally }) => sum + (sight === 'motion' ? tally.rejections : 0), 0);
  standing.pace = { t: now, velocity: state.imu.v, rejections };
  if (!pace) return;
  const [gained, seconds] = [distance(state.imu.v, pace.velocity), now - pace.t];
  if (gained < MOST_ACCELERATION * seconds) return;
  const isPlaced = all.some(({ sight, acceptedAt, streak }) => sight === 'place' && acceptedAt > pace.t && !streak);
  const isStrained =
    rejections - pace.rejections > MOST_REJECTIONS ||
    all.some(({ sight, weighing }) => sight === 'motion' && weighing.factor > MOST_NOISE_FACTOR);
  if (isPlaced || !isStrained) return;
  const message = `The speed ran away by ${gained.toFixed(0)} m/s in ${seconds.toFixed(1)} s, and no sensor bears that out`;
  standing.failure = { message };
}
