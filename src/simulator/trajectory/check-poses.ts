// What recorded poses must be like to make a trajectory. The errors are about the whole file, so they name no field.
import { median } from '../../math/statistics.js';
import { norm } from '../../math/vec3.js';
import { InputError } from '../../protocol/input-error.js';
import type { StampedPose } from '../../protocol/messages.js';
import type { Motion } from './motion.js';

export const FEWEST_POSES = 5;
/** Seconds. */
const [SHORTEST, SPARSEST, BRIDGED_GAP] = [1, 10, 1];
/** The share of a path's length that may go up or down, if wheels are to follow it. */
const MOST_CLIMB = 0.45;

const refuse = (problem: string, fix: string): InputError => new InputError('bad_config', '', problem, fix);

/** The usual seconds between two poses. */
export function checkStamps(poses: StampedPose[]): number {
  const span = poses.length ? poses[poses.length - 1].t - poses[0].t : 0;
  if (poses.length < FEWEST_POSES || !(span >= SHORTEST))
    throw refuse(
      `has ${poses.length} poses over ${span.toFixed(2)} s`,
      `Give at least ${FEWEST_POSES} over ${SHORTEST} s.`,
    );
  const steps = poses.slice(1).map(({ t }, i) => t - poses[i].t);
  const usual = median(steps);
  if (usual > SPARSEST)
    throw refuse(`has poses ${usual.toPrecision(3)} s apart`, `Give stamps in seconds, at most ${SPARSEST} s apart.`);
  const longest = Math.max(BRIDGED_GAP, 5 * usual);
  const gap = steps.findIndex((step) => step > longest);
  if (gap < 0) return usual;
  const place = `after the stamp ${poses[gap].t}, ${(poses[gap].t - poses[0].t).toFixed(1)} s in`;
  const fix = `Keep the poses on one side of it, or fill it. Gaps up to ${longest.toPrecision(2)} s are bridged.`;
  throw refuse(`has a gap of ${steps[gap].toPrecision(3)} s ${place}`, fix);
}

export function checkOnGround(motions: Motion[], sensor: string): void {
  const total = (part: (motion: Motion) => number): number => motions.reduce((sum, motion) => sum + part(motion), 0);
  const length = total(({ velocity }) => norm(velocity));
  const climb = total(({ velocity }) => Math.abs(velocity[2])) / length;
  // What a parked robot's noise does says nothing of the ground.
  if (!(climb > MOST_CLIMB) || length / motions.length < 0.05) return;
  const problem = `goes up or down for ${Math.round(100 * climb)}% of its length, where the sensor ${sensor} cannot roll`;
  throw refuse(problem, 'Take that sensor out of the rig, or give a path on the ground.');
}
