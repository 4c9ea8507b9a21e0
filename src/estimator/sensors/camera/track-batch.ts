import { chiSquareQuantile } from '../../../math/chi-square.js';
import type { LinearSystem } from '../../../math/kalman.js';
import { median } from '../../../math/statistics.js';
import { last } from '../../../math/time.js';
import { norm } from '../../../math/vec3.js';
import type { CameraConfig } from '../../../protocol/sensors/camera.js';
import type { Updater } from '../../fusion/updater.js';
import type { State } from '../../state/state.js';
import type { IteratedUpdate } from '../../state/update.js';
import type { Choice } from './choose-tracks.js';
import type { Drift } from './drift-equations.js';
import { driftFactor } from './drift.js';
import { landmarkChiSquare } from './landmark-gate.js';
import { addLandmark, landmarkRows } from './landmarks.js';
import { linearizeTrack, type TrackRows } from './linearize-track.js';
import { LoadedTrack } from './loaded-track.js';
import { type RowGroup, stackRows } from './normal-equations.js';
import type { PriorGate } from './prior-gate.js';
import { rayTo } from './ray.js';
import type { CameraFrame, Track } from './tracks.js';
import { type Fit, triangulate } from './triangulate.js';
import { type View, Views } from './views.js';

/** A track's depth is known when its inverse is this many sigmas from 0. A landmark needs more. */
const DEPTH_SIGMAS = { track: 3, landmark: 8 };
/**
 * A track whose inverse depth is 0 within this sigma, in 1/m, is so far away that it shows the rotation without a
 * depth.
 */
const FAR_SIGMA = 0.01;
/** A landmark that fails the gate is costly to replace, so its gate is this many times as wide. */
const LANDMARK_GATE = 2;
/** With fewer tracks than this, the misfit is taken as if the rest fitted, so that a stray track cannot widen its own gate. */
const FEWEST_FOR_MISFIT = 8;
/** A point stays in the same view while the robot covers less than this share of its distance within the window. */
const STEADY_VIEW = 0.1;

/** What all linearisations of one update share. */
export interface BatchParts {
  updaters: readonly Updater<CameraConfig>[];
  update: IteratedUpdate;
  priorGate: PriorGate;
  drift: Drift;
}

export interface BatchResult {
  system?: LinearSystem;
  /** The outcome of each track whose observations were used up. */
  outcomes: Map<Track, CameraFrame['outcome']>;
  views: View[];
  /** The fits of the tracks in the system that were not landmarks before. */
  fused: Fit<View>[];
}

function shareAmongViews({ views, cost, degrees }: Fit<View>): void {
  const share = 1 / views.length;
  for (const view of views) {
    view.cost += share * cost;
    view.count += share * degrees;
    view.isUsed = true;
  }
}

/** The chosen tracks, triangulated at the present estimates. A batch can be linearised once, before the next is made. */
export class TrackBatch {
  /** The median chi-square for each degree of freedom: above 1 when the poses are off, or the noise is understated. */
  readonly misfit: number;
  readonly #state: State;
  readonly #update: IteratedUpdate;
  readonly #drift: Drift;
  readonly #views: Views;
  readonly #entries: (Choice & { fit?: Fit<View>; isTooShort: boolean; isAdmitted: boolean })[];

  constructor({ updaters, update, priorGate, drift }: BatchParts, choices: Choice[]) {
    this.#update = update;
    this.#drift = drift;
    this.#state = updaters[0].filter.trajectory.state;
    this.#views = new Views(updaters);
    const observed = choices.map(({ track }) => this.#views.of(track));
    this.#entries = choices.map((choice, k) => {
      const observations = observed[k];
      const isTooShort = observations.views.length < (choice.track.landmark ? 1 : 3);
      const fit = isTooShort ? undefined : triangulate(observations);
      const isAdmitted =
        fit !== undefined &&
        (choice.track.landmark !== undefined || priorGate.admits(choice.track, fit, this.#views.equations.columns));
      return { track: choice.track, isDue: choice.isDue, isCandidate: choice.isCandidate, fit, isTooShort, isAdmitted };
    });
    // A landmark's few newest observations hardly show an error of the poses.
    const misfits: number[] = [];
    for (const { fit, track, isAdmitted } of this.#entries)
      if (fit && isAdmitted && !track.landmark) misfits.push(fit.cost / fit.degrees / driftFactor(fit, drift));
    while (misfits.length < FEWEST_FOR_MISFIT) misfits.push(1);
    this.misfit = median(misfits);
  }

  /** The fits of all tracks that could be triangulated, however badly. */
  get fits(): Fit<View>[] {
    return this.#entries.map(({ fit }) => fit).filter((fit) => fit !== undefined);
  }

  /**
   * @param tolerance how many times the stated variance the gates allow
   * @param freeSlots how many more landmarks the state has room for
   * @param isFinal whether new landmarks join the state now
   */
  linearize(tolerance: number, freeSlots: number, isFinal: boolean): BatchResult {
    const { equations } = this.#views;
    const outcomes: BatchResult['outcomes'] = new Map();
    const groups: RowGroup[] = [];
    const fused: Fit<View>[] = [];
    let slots = freeSlots;
    for (const { track, isDue, isCandidate, fit, isTooShort, isAdmitted } of this.#entries) {
      const isPromoted = isCandidate && slots > 0 && fit !== undefined && this.#suitsLandmark(fit);
      if (!isDue && !isPromoted) continue;
      const gated = isTooShort ? 'unused' : fit && isAdmitted ? this.#gate(track, fit, tolerance, groups) : 'gated';
      outcomes.set(track, typeof gated === 'string' ? gated : 'fused');
      if (typeof gated === 'string' || !fit) continue;
      equations.eliminate(gated.explained);
      if (!track.landmark) fused.push(fit);
      shareAmongViews(fit);
      if (isPromoted) slots--;
      if (isPromoted && isFinal) track.landmark = addLandmark(this.#state, this.#update, equations.columns, fit, gated);
    }
    const views = this.#views.all.filter(({ isUsed }) => isUsed);
    const system = stackRows(equations.columns, [{ rows: equations.rows(views) }, ...groups]);
    return { system: system.residual.length > 0 ? system : undefined, outcomes, views, fused };
  }

  /**
   * A landmark's observations count as independent, so where tracks drift by more than their noise, only points that
   * stay in the same view become landmarks. Those hold a slow robot still.
   */
  #suitsLandmark({ ray, depthSigma, views }: Fit<View>): boolean {
    if (!(ray.inverseDepth > DEPTH_SIGMAS.landmark * depthSigma)) return false;
    const { lens, variance, updater } = last(views);
    const { span } = updater.filter.context;
    const isDrifting = this.#drift.walk * span * lens.values[0] * lens.values[1] > variance;
    return !isDrifting || norm(this.#state.imu.v) * span * ray.inverseDepth < STEADY_VIEW;
  }

  /**
   * The track's rows if it passes the gates. Its observations then go into the views' sums, and the rows that involve a
   * landmark of the state into `groups`.
   */
  #gate({ landmark }: Track, fit: Fit<View>, tolerance: number, groups: RowGroup[]): TrackRows | 'gated' | 'unused' {
    const { columns, width } = this.#views.equations;
    const newest = last(fit.views);
    const limit = (degrees: number): number =>
      (landmark ? LANDMARK_GATE : 1) * tolerance * chiSquareQuantile(degrees, newest.updater.config.gate);
    if (fit.degrees > 0 && fit.cost > driftFactor(fit, this.#drift) * limit(fit.degrees)) return 'gated';
    if (!landmark) {
      const depthSigmas = fit.ray.inverseDepth / fit.depthSigma;
      if (depthSigmas < -DEPTH_SIGMAS.track) return 'gated';
      if (!(depthSigmas > DEPTH_SIGMAS.track || fit.depthSigma < FAR_SIGMA)) return 'unused';
    }
    const ray = landmark ? rayTo(newest.p, landmark.p) : fit.ray;
    const loaded = new LoadedTrack(fit);
    const rows = linearizeTrack(loaded, ray, width, landmark ? undefined : this.#drift);
    if (!rows) return 'gated';
    if (landmark) {
      const group = landmarkRows(landmark, ray, rows);
      const chiSquare = landmarkChiSquare(this.#state.covariance, columns, group, this.#update.offset);
      if (!(chiSquare <= limit(group.rows.length / width))) return 'gated';
      groups.push(group);
    }
    loaded.addToViews();
    return rows;
  }
}
