// A gate trusts the filter. When a sensor disagrees for long, in the same way, and nothing else backs the filter,
// it is the filter that is wrong: it widens its covariance, and if that does not help it starts again.
import { distance, norm } from '../../math/vec3.js';
import type { State } from '../state/state.js';
import { type Doubt, loosen } from '../state/world.js';
import { last } from '../time.js';
import type { Measurement } from './measurement.js';
import type { FilterParts } from './port.js';

/** What a sensor sees: where the robot is, how it moves, or only how it cannot move. */
export type Sight = 'place' | 'motion' | 'constraint';

const FEWEST_REJECTIONS = 3;
/** Doubts within this many times recoverAfter of each other belong to one fault, and this many end the filter. */
const SAME_FAULT = 4;
const DOUBTS_TO_FAIL = 3;
/** Radians. More would break the linearisation; a heading that is further off ends in a new start. */
const YAW_DOUBT = 0.2;

/** Whether another sensor that would notice the same error has agreed with the filter since `since`. */
function isBacked({ ports }: FilterParts, name: string, since: number): boolean {
  const { sight } = ports[name];
  return Object.entries(ports).some(
    ([other, port]) =>
      other !== name &&
      port.acceptedAt > since &&
      (port.sight === 'place' || (port.sight === 'motion' && sight !== 'place')),
  );
}

/** A doubt as large as the disagreement. */
export function doubtFor(sight: Sight, { rows, poses }: Measurement, seconds: number): Doubt {
  const miss = Math.hypot(...rows.map(({ residual }) => residual));
  if (sight === 'place') return { position: miss, yaw: YAW_DOUBT, velocity: (2 * miss) / seconds };
  const span = last(poses).t - poses[0].t;
  return { position: 0, yaw: 0, velocity: Math.max(miss, distance(last(poses).p, poses[0].p) * YAW_DOUBT) / span };
}

/** When the size of the disagreement is not known: the velocity may be all wrong. */
export const doubtOfMotion = ({ imu }: State): Doubt => ({ position: 0, yaw: 0, velocity: 1 + norm(imu.v) });

/** Looks at a sensor's streak after a rejection. True if the measurement deserves another try. */
export function recover(filter: FilterParts, sensor: string, doubtAfter: (seconds: number) => Doubt): boolean {
  const { session, standing, trajectory, ports } = filter;
  const { streak, sight } = ports[sensor];
  const { recoverAfter } = session.settings;
  const { now } = trajectory;
  if (!streak || streak.count < FEWEST_REJECTIONS || now - streak.since < recoverAfter) return false;
  if (standing.isGuess || isBacked(filter, sensor, now - recoverAfter / 2)) return false;

  const seconds = now - streak.since;
  const complaint = `${sensor} disagreed with the filter for ${seconds.toFixed(1)} s`;
  for (const port of Object.values(ports)) port.streak = undefined;
  standing.doubts = {
    t: now,
    count: now - standing.doubts.t < SAME_FAULT * recoverAfter ? standing.doubts.count + 1 : 1,
  };
  if (standing.doubts.count >= DOUBTS_TO_FAIL) {
    standing.failure = { reason: 'rejected', message: `${complaint}, ${DOUBTS_TO_FAIL} times in a row`, sensor };
    return false;
  }
  const doubt = doubtAfter(seconds);
  loosen(trajectory.state, doubt);
  if (sight === 'place') session.memory.resets++;
  const remedy =
    sight === 'place' ? `the pose jumps by about ${doubt.position.toFixed(1)} m` : 'the velocity is estimated afresh';
  session.announce({
    t: standing.epoch + now,
    code: 'recovered',
    reason: 'rejected',
    sensor,
    message: `${complaint}, so ${remedy}.`,
  });
  return true;
}
