import type { CameraConfig } from '../../../protocol/sensors/camera.js';
import type { Port } from '../../fusion/port.js';
import { IteratedUpdate } from '../../state/update.js';
import type { Choice } from './choose-tracks.js';
import { removeLandmark } from './landmarks.js';
import { type Outcome, Round } from './round.js';
import { noteScatter } from './scatter.js';
import { spend } from './tracks.js';

/** Above this misfit the poses may be off by more than the pixels' noise, and are corrected before the final gate. */
const SETTLED_MISFIT = 1.2;
const FEWEST_GUIDES = 8;
const MOST_STEPS = 5;
/** A step that leaves more than this share of the misfit was the last that helps. */
const SLOW_PROGRESS = 0.85;
/** Tracks that miss by more than this many times the stated variance are rejected even if all of them do. */
const MOST_TOLERANCE = 9;
/** Without parallax no track is fused, and up to this share fail the gate by chance. */
const CHANCE_SHARE = 0.2;
const MOST_GATED_FOR_EACH_FUSED = 4;

/** A few tracks fit any motion, so they do not vouch for the filter against the rest. Landmarks that hold do. */
function isAgainstFilter({ fates }: Outcome, guides: Choice[], isFused: boolean, misfit: number): boolean {
  const [fused, gated] = ['fused', 'gated'].map(
    (wanted) => [...fates.values()].filter((fate) => fate === wanted).length,
  );
  if (!isFused) return gated > CHANCE_SHARE * fates.size;
  if (guides.filter(({ track }) => fates.get(track) === 'fused').length >= FEWEST_GUIDES) return false;
  return gated > (misfit > MOST_TOLERANCE ? 1 : MOST_GATED_FOR_EACH_FUSED) * fused;
}

function report(
  ports: readonly Port<CameraConfig>[],
  outcome: Outcome,
  guides: Choice[],
  isFused: boolean,
  misfit: number,
): void {
  const { views } = outcome;
  const isRejected = isAgainstFilter(outcome, guides, isFused, misfit);
  for (const port of ports) {
    const own = views.filter((view) => view.port === port);
    const degrees = own.reduce((sum, { count }) => sum + count, 0);
    if (isFused && !isRejected && own.length > 0) port.noteFused(Math.max(...own.map(({ pose }) => pose.t)));
    if (degrees > 0) port.noteInnovation(own.reduce((sum, { cost }) => sum + cost, 0) / degrees);
    else if (isRejected) port.noteInnovation(misfit);
  }
  if (isRejected) ports[0].noteRejectedMotion();
}

/** One iterated update with the chosen tracks of all cameras. */
export function fuseTracks(ports: readonly Port<CameraConfig>[], choices: Choice[], freePlaces: number): void {
  const { state } = ports[0].filter.trajectory;
  const update = new IteratedUpdate(state);
  const stepWith = (round: Round): void => {
    const { system } = round.linearize(update, Math.max(round.misfit, 1), freePlaces, false);
    if (system) update.step(system);
  };
  // Jacobians at poses that still hold the IMU's noise make the scale grow: stretching the path would seem to explain
  // that noise. So the poses are always corrected first, cheaply if there are landmarks enough.
  const ofLandmarks = choices.filter(({ track }) => track.landmark);
  stepWith(new Round(ports, ofLandmarks.length >= FEWEST_GUIDES ? ofLandmarks : choices));
  let round = new Round(ports, choices);
  for (let step = 0; step < MOST_STEPS && round.misfit > SETTLED_MISFIT; step++) {
    const before = round.misfit;
    stepWith(round);
    round = new Round(ports, choices);
    if (round.misfit > SLOW_PROGRESS * before) break;
  }
  const outcome = round.linearize(update, Math.min(Math.max(round.misfit, 1), MOST_TOLERANCE), freePlaces, true);
  const isFused = update.finish(outcome.system)?.correction !== undefined;
  for (const [track, fate] of outcome.fates) {
    spend(track, fate === 'fused' && !isFused ? 'unused' : fate);
    if (fate !== 'gated' || !track.landmark) continue;
    removeLandmark(state, track.landmark);
    track.landmark = undefined;
  }
  report(ports, outcome, ofLandmarks, isFused, round.misfit);
  noteScatter(ports, round.fits);
}
