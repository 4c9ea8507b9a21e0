// A gate trusts the filter. When a sensor disagrees for long, in the same way, and nothing else backs the filter,
// it is the filter that is wrong: it widens its covariance, or starts again if that cannot help or has not.
import { distance, norm } from '../../math/vec3.js';
import type { State } from '../state/state.js';
import { type Doubt, loosen } from '../state/world.js';
import { last } from '../time.js';
import type { Measurement } from './measurement.js';
import type { FilterParts } from './port.js';

/** What a sensor sees: where the robot is, how it moves, or only how it cannot move. */
export type Sight = 'place' | 'motion' | 'constraint';

export const FEWEST_REJECTIONS = 3;
/** Doubts within this many times recoverAfter of each other belong to one fault, and this many end the filter. */
const SAME_FAULT = 4;
const DOUBTS_TO_FAIL = { place: 3, motion: 2, constraint: 3 };
/** m/s². A filter that gains speed so steadily against its sensors has lost the direction of gravity. */
const RUNAWAY_ACCELERATION = 1;
/** m/s. Dead reckoning from a sound state drifts more slowly. */
const RUNAWAY_SPEED = 1;
/** The share of its first size by which a jump may change; by more while a sensor of motion vouches for the filter. */
const JUMP_CHANGE = { alone: 0.25, vouched: 2 };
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

/** A sensor that has jumped keeps its distance from the estimate. An estimate that runs away does not. */
export function isWidening(ports: FilterParts['ports'], sensor: string): boolean {
  const misses = ports[sensor].streak?.misses;
  if (!misses) return false;
  const { first, last } = misses;
  const isVouched = Object.values(ports).some(
    ({ sight, acceptedAt, discord }) => sight === 'motion' && acceptedAt > first.t && !discord,
  );
  const allowed = JUMP_CHANGE[isVouched ? 'vouched' : 'alone'] * norm(first.offset);
  return distance(first.offset, last.offset) > Math.max(allowed, RUNAWAY_SPEED * (last.t - first.t));
}

/** Why a wider covariance would not help, if it would not. */
function hopeless({ trajectory, ports }: FilterParts, sensor: string): string | undefined {
  const { sight, streak, discord } = ports[sensor];
  if (isWidening(ports, sensor)) return 'by more and more';
  if ((streak?.misses?.last.radians ?? 0) > YAW_DOUBT) return 'in its orientation too';
  if (sight !== 'motion' || !discord) return undefined;
  const acceleration = distance(trajectory.state.imu.v, discord.velocity) / (trajectory.now - discord.since);
  return acceleration > RUNAWAY_ACCELERATION ? 'while the speed ran away' : undefined;
}

/** Looks at a sensor's record after a rejection. True if the measurement deserves another try. */
export function recover(filter: FilterParts, sensor: string, doubtAfter: (seconds: number) => Doubt): boolean {
  const { session, standing, trajectory, ports } = filter;
  const { streak, discord, sight } = ports[sensor];
  const { recoverAfter } = session.settings;
  const { now } = trajectory;
  if (!streak || streak.count < FEWEST_REJECTIONS) return false;
  const seconds = Math.max(now - streak.since, discord?.seconds ?? 0);
  if (seconds < recoverAfter || standing.isGuess || isBacked(filter, sensor, now - recoverAfter / 2)) return false;

  const complaint = `${sensor} disagreed with the filter for ${seconds.toFixed(1)} s`;
  const count = now - standing.doubts.t < SAME_FAULT * recoverAfter ? standing.doubts.count + 1 : 1;
  standing.doubts = { t: now, count };
  const why = hopeless(filter, sensor) ?? (count >= DOUBTS_TO_FAIL[sight] && `${count} times in a row`);
  if (why) {
    standing.failure = { reason: 'rejected', message: `${complaint}, ${why}`, sensor };
    return false;
  }
  // A new velocity does not answer the complaint of a sensor that sees the place.
  for (const port of Object.values(ports))
    if (sight === 'place' || port.sight !== 'place') port.streak = port.discord = undefined;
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
