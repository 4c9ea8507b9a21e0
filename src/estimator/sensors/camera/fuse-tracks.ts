import type { CameraConfig } from '../../../protocol/sensors/camera.js';
import { gateWeight } from '../../fusion/gate.js';
import type { Updater } from '../../fusion/updater.js';
import { IteratedUpdate } from '../../state/update.js';
import type { Choice } from './choose-tracks.js';
import { type DriftEvidence, driftOf, noteDrift } from './drift.js';
import { removeLandmark } from './landmarks.js';
import { PriorGate } from './prior-gate.js';
import { noteScatter } from './scatter.js';
import { type BatchResult, TrackBatch } from './track-batch.js';
import { consume } from './tracks.js';

/** Above this misfit the poses may be off by more than the pixels' noise, and are corrected before the final gate. */
const SETTLED_MISFIT = 1.2;
const FEWEST_LANDMARKS = 8;
const MOST_STEPS = 5;
/** The iteration ends after a step that leaves more than this share of the misfit. */
const SLOW_PROGRESS = 0.85;
/** Tracks that miss by more than this many times the stated variance are rejected even if all of them do. */
const MOST_TOLERANCE = 9;
/** Without parallax no track is fused, and up to this share fail the gate by chance. */
const CHANCE_SHARE = 0.2;
const MOST_GATED_FOR_EACH_FUSED = 4;

/**
 * Whether the tracks as a whole contradict the filter. A few tracks fit any motion, so only landmarks that fit outweigh
 * the rest.
 */
function isAgainstFilter(
  { outcomes }: BatchResult,
  landmarkChoices: Choice[],
  isFused: boolean,
  misfit: number,
): boolean {
  const [fused, gated] = ['fused', 'gated'].map(
    (wanted) => [...outcomes.values()].filter((outcome) => outcome === wanted).length,
  );
  if (!isFused) return gated > CHANCE_SHARE * outcomes.size;
  if (landmarkChoices.filter(({ track }) => outcomes.get(track) === 'fused').length >= FEWEST_LANDMARKS) return false;
  return gated > (misfit > MOST_TOLERANCE ? 1 : MOST_GATED_FOR_EACH_FUSED) * fused;
}

function report(
  updaters: readonly Updater<CameraConfig>[],
  result: BatchResult,
  landmarkChoices: Choice[],
  isFused: boolean,
  misfit: number,
): void {
  const { views } = result;
  const isRejected = isAgainstFilter(result, landmarkChoices, isFused, misfit);
  for (const updater of updaters) {
    const own = views.filter((view) => view.updater === updater);
    const degrees = own.reduce((sum, { count }) => sum + count, 0);
    if (isFused && !isRejected && own.length > 0) updater.noteFused(Math.max(...own.map(({ pose }) => pose.t)));
    if (degrees > 0) updater.noteInnovation(own.reduce((sum, { cost }) => sum + cost, 0) / degrees);
    else if (isRejected) updater.noteInnovation(misfit);
  }
  // The joint update counts as one misfit. Counted for each camera, it would favour any fork with fewer cameras.
  if (isRejected) updaters[0].noteRejectedMotion();
}

/** One iterated update with the chosen tracks of all cameras. */
export function fuseTracks(
  updaters: readonly Updater<CameraConfig>[],
  choices: Choice[],
  freeSlots: number,
  evidence: DriftEvidence,
): void {
  const { state } = updaters[0].filter.trajectory;
  const update = new IteratedUpdate(state);
  const drift = driftOf(evidence);
  const parts = { updaters, update, drift, priorGate: new PriorGate(state, update, drift) };
  const stepWith = (batch: TrackBatch): void => {
    const { system } = batch.linearize(Math.max(batch.misfit, 1), freeSlots, false);
    if (system) update.step(system);
  };
  // Jacobians at poses that still hold the IMU's noise make the scale grow, because stretching the path would seem to
  // explain that noise. So the poses are always corrected first, from the landmarks alone if there are enough.
  const ofLandmarks = choices.filter(({ track }) => track.landmark);
  stepWith(new TrackBatch(parts, ofLandmarks.length >= FEWEST_LANDMARKS ? ofLandmarks : choices));
  let batch = new TrackBatch(parts, choices);
  for (let step = 0; step < MOST_STEPS && batch.misfit > SETTLED_MISFIT; step++) {
    const before = batch.misfit;
    stepWith(batch);
    batch = new TrackBatch(parts, choices);
    if (batch.misfit > SLOW_PROGRESS * before) break;
  }
  const result = batch.linearize(Math.min(Math.max(batch.misfit, 1), MOST_TOLERANCE), freeSlots, true);
  const degrees = result.system?.residual.length ?? 0;
  const final = update.finish(result.system, (chiSquare) => gateWeight(chiSquare, degrees, updaters[0].config.gate));
  const isFused = final?.correction !== undefined;
  // Tracks that agree with each other, and together contradict the prior, are all rejected.
  if (final && !isFused)
    for (const [track, outcome] of result.outcomes) if (outcome === 'fused') result.outcomes.set(track, 'gated');
  for (const [track, outcome] of result.outcomes) {
    consume(track, outcome === 'fused' && !isFused ? 'unused' : outcome);
    if (outcome !== 'gated' || !track.landmark) continue;
    removeLandmark(state, track.landmark);
    track.landmark = undefined;
  }
  report(updaters, result, ofLandmarks, isFused, batch.misfit);
  noteScatter(updaters, batch.fits);
  if (isFused && updaters.some(({ config }) => config.maxNoiseScale > 1)) noteDrift(evidence, result.fused);
}
