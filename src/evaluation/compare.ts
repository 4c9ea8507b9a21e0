// Lays one run over its truth, and notes whatever a reader needs to trust the result.
import { countUntil, last } from '../math/time.js';
import { transformPoint } from '../math/se3.js';
import type { Rig } from '../protocol/rig.js';
import { align, type Alignment } from './align.js';
import { framesOf, type Stretch, stretchesOf } from './frames.js';
import { isLost, longestGapOf, pairUp, stepOf, usableAround } from './pairs.js';
import { moved, type Pair, type PoseError, poseError } from './pose-error.js';
import { hasOrientation, LONGEST_GAP, type PoseSample } from './reference.js';
import { isAnchored, type Run } from './run.js';

export interface Trial {
  run: Run;
  /** In time order. */
  truth?: readonly PoseSample[];
  trueRig?: Rig;
}

export interface CompareOptions {
  alignment: Alignment;
  /** Seconds after the truth's first pose. */
  from?: number;
  to?: number;
}

export type Place = Pick<PoseSample, 't' | 'position'>;

export interface Comparison extends Trial {
  /** The stamp that `from`, `to` and the plots count from. */
  epoch: number;
  /** The first and last stamp that `from` and `to` let in. */
  window: [number, number];
  /** Aligned, with a list for each of the run's frames. */
  frames: Pair[][];
  /** The aligned positions of each stretch, also where the truth is not known. */
  paths: Place[][];
  /** In time order. */
  errors: PoseError[];
  /** The share of the true poses that have an estimate. */
  coverage: number;
  isOriented: boolean;
  notes: string[];
  /** Why nothing could be compared. */
  problem?: string;
}

/** A frame's first pose must have a truth within this many seconds, for its covariance to hold after `start`. */
const START_SLACK = 0.5;

const DEGENERATE = {
  standstill: 'The truth hardly moves, so the rotation was fitted to the orientations.',
  line: 'The truth is nearly a straight line, so the roll about it was fitted to the orientations.',
};

const span = (poses: readonly PoseSample[]): string => `${poses[0].t.toFixed(3)} to ${last(poses).t.toFixed(3)} s`;

function whyNoPairs({ run, truth }: Trial, window: [number, number]): string | undefined {
  const { poses, health } = run;
  if (poses.length === 0)
    return `It has no pose.${health?.waitingFor ? ` It was waiting for: ${health.waitingFor}` : ''}`;
  if (!truth) return undefined;
  if (truth.length === 0) return 'The truth has no pose.';
  const spans = `the run spans ${span(poses)} and the truth ${span(truth)}`;
  const [first, final] = [Math.max(poses[0].t, truth[0].t), Math.min(last(poses).t, last(truth).t)];
  if (first > final) return `No overlap in time: ${spans}. Put both on one clock, in seconds.`;
  if (first > window[1] || final < window[0]) {
    const [a, b] = [first, final].map((t) => (t - truth[0].t).toFixed(3));
    return `--from and --to leave nothing: run and truth overlap from ${a} to ${b} s after the truth's first pose.`;
  }
  return `No pose can be compared, as each is lost or lies in a gap: ${spans}.`;
}

/** Unaligned, a local frame has no meaning beside a truth that is in ENU or in a map. */
function usableFrames(stretches: Stretch[], alignment: Alignment, notes: Set<string>): Stretch[] {
  const frames = framesOf(stretches);
  if (frames.length < 2) return frames;
  const tied = frames.filter(({ global }) => global);
  if (alignment !== 'none') {
    notes.add(`The run has ${frames.length} frames, and each is aligned on its own, which flatters the ATE.`);
  } else if (tied.length > 0) {
    const count = frames.reduce((sum, { poses, global }) => sum + (global ? 0 : poses.length), 0);
    notes.add(
      `${count} poses are left out: no event ties their local frame to ${tied[0].global === 'map' ? 'the map' : 'ENU'}.`,
    );
    return tied;
  } else notes.add(`The run has ${frames.length} local frames, and all are compared as written.`);
  return frames;
}

/** A fit to the whole path absorbs error that the covariance counts. Fixing a free frame at its start does not. */
function covarianceHolds(alignment: Alignment, run: Run, frame: Stretch, pairs: Pair[]): boolean {
  if (alignment !== 'start') return alignment === 'none';
  return !isAnchored(run) && pairs.length > 0 && pairs[0].t - frame.poses[0].t <= START_SLACK;
}

export function compare(trial: Trial, { alignment, from = -Infinity, to = Infinity }: CompareOptions): Comparison {
  const { run, truth = [] } = trial;
  const epoch = (truth.at(0) ?? run.poses.at(0))?.t ?? 0;
  const window: [number, number] = [epoch + from, epoch + to];
  const isWanted = ({ t }: { t: number }): boolean => t >= window[0] && t <= window[1];
  const steps = { run: stepOf(run.poses), truth: stepOf(truth) };
  const isOriented = hasOrientation(truth) && hasOrientation(run.poses);
  const { stretches, wereMoved } = stretchesOf(run);
  const notes = new Set(run.notes);
  const frames: Pair[][] = [];
  const paths: Place[][] = [];
  let covered = 0;

  for (const frame of usableFrames(stretches, alignment, notes)) {
    const { poses } = frame;
    const during = truth.slice(Math.max(countUntil(truth, poses[0].t) - 1, 0), countUntil(truth, last(poses).t) + 1);
    const pairs = pairUp(poses, during, steps).filter(isWanted);
    covered += during.filter((pose) => isWanted(pose) && usableAround(poses, pose.t, longestGapOf(steps.run))).length;
    const { T_truth_estimate, degenerate } = align(pairs, alignment, isOriented);
    if (degenerate) notes.add(DEGENERATE[degenerate]);
    const holds = covarianceHolds(alignment, run, frame, pairs);
    if (!holds && pairs.some(({ covariance }) => covariance)) {
      const better = isAnchored(run) ? '--align none' : '--align start, with a truth from the first pose on,';
      notes.add(
        `No NEES or bounds: the covariance does not describe errors after this alignment. ${better} gives them.`,
      );
    }
    frames.push(pairs.map((pair) => moved(holds ? pair : { ...pair, covariance: undefined }, T_truth_estimate)));
    // Without pairs there is no alignment, so the path has no place beside the truth.
    if (trial.truth && pairs.length === 0) continue;
    for (const stretch of frame.global ? stretches.filter(({ global }) => global === frame.global) : [frame]) {
      paths.push(
        stretch.poses
          .filter(isWanted)
          .map(({ t, position }) => ({ t, position: transformPoint(T_truth_estimate, position) })),
      );
    }
  }

  const errors = frames
    .flat()
    .map(poseError)
    .sort((a, b) => a.t - b.t);
  const wasLost = run.poses.some((pose) => isWanted(pose) && isLost(pose));
  const step = Math.min(steps.run, steps.truth);
  if (!trial.truth) notes.add('There is no truth, so there are no errors. Name one with --truth.');
  if (errors.length > 0) {
    if (wereMoved) notes.add('Poses from before an aligned event were moved by its T_new_old, and have no NEES.');
    if (wasLost) notes.add('Lost poses are left out, and count against the coverage.');
    if (!isOriented)
      notes.add('The run or the truth has the identity for every orientation, so only positions are scored.');
    if (step > LONGEST_GAP && step < Infinity)
      notes.add(`Poses are ${step.toPrecision(2)} s apart or more, so interpolation may add error.`);
  }
  return {
    ...trial,
    epoch,
    window,
    frames,
    paths,
    errors,
    coverage: covered / truth.filter(isWanted).length,
    isOriented,
    notes: [...notes],
    problem: errors.length === 0 ? whyNoPairs(trial, window) : undefined,
  };
}
