import { chiSquareQuantile } from '../../../math/chi-square.js';
import type { LinearSystem } from '../../../math/kalman.js';
import type { CameraConfig } from '../../../protocol/sensors/camera.js';
import { type RowGroup, stackRows } from '../../fusion/normal-equations.js';
import type { Port } from '../../fusion/port.js';
import type { State } from '../../state/state.js';
import type { IteratedUpdate } from '../../state/update.js';
import { last } from '../../time.js';
import type { Choice } from './choose-tracks.js';
import { addLandmark, landmarkChiSquare, landmarkRows } from './landmarks.js';
import { addToViews, linearizeTrack, type TrackRows } from './linearize-track.js';
import { rayTo } from './ray.js';
import type { Frame, Track } from './tracks.js';
import { type Fit, triangulate } from './triangulate.js';
import { type View, Views } from './views.js';

/** A depth is known when its inverse is this many sigmas from 0; to become a landmark it takes more. */
const DEPTH_SIGMAS = { track: 3, landmark: 8 };
/** 1/m. A point that is surely this far away needs no depth to show the rotation. */
const FAR_SIGMA = 0.01;
/** A landmark that fails is costly to replace, so its gate is this much wider. */
const LANDMARK_GATE = 2;

export interface Outcome {
  system?: LinearSystem;
  /** Tracks whose observations are spent. */
  fates: Map<Track, Frame['fate']>;
  views: View[];
}

/** The chosen tracks, triangulated at the present estimates. It can be linearised once. */
export class Round {
  /** The median chi-square for each degree of freedom: above 1 when the poses are off, or the noise is understated. */
  readonly misfit: number;
  readonly #state: State;
  readonly #views: Views;
  readonly #entries: (Choice & { fit?: Fit<View>; isTooShort: boolean })[];

  constructor(ports: readonly Port<CameraConfig>[], choices: Choice[]) {
    this.#state = ports[0].filter.trajectory.state;
    this.#views = new Views(ports);
    this.#entries = choices.map((choice) => {
      const sightings = this.#views.of(choice.track);
      const isTooShort = sightings.views.length < (choice.track.landmark ? 1 : 3);
      return { ...choice, fit: isTooShort ? undefined : triangulate(sightings), isTooShort };
    });
    // A landmark's few newest observations hardly show an error of the poses.
    const misfits = this.#entries.flatMap(({ fit, track }) => (fit && !track.landmark ? [fit.cost / fit.degrees] : []));
    this.misfit = misfits.sort((a, b) => a - b)[misfits.length >> 1] ?? 0;
  }

  /** Of every track that some point fits, however badly. */
  get fits(): Fit<View>[] {
    return this.#entries.flatMap(({ fit }) => fit ?? []);
  }

  /**
   * @param tolerance how many times the stated variance the gates allow
   * @param freePlaces for landmarks
   * @param isFinal whether those join the state now
   */
  linearize(update: IteratedUpdate, tolerance: number, freePlaces: number, isFinal: boolean): Outcome {
    const { equations } = this.#views;
    const fates: Outcome['fates'] = new Map();
    const groups: RowGroup[] = [];
    let places = freePlaces;
    for (const { track, isDue, isCandidate, fit, isTooShort } of this.#entries) {
      const isPromoted =
        isCandidate && places > 0 && fit !== undefined && fit.ray.inverseDepth > DEPTH_SIGMAS.landmark * fit.depthSigma;
      if (!isDue && !isPromoted) continue;
      const verdict = isTooShort ? 'unused' : fit ? this.#judge(track, fit, update, tolerance, groups) : 'gated';
      fates.set(track, typeof verdict === 'string' ? verdict : 'fused');
      if (typeof verdict === 'string' || !fit) continue;
      addToViews(fit.views);
      equations.eliminate(verdict.rows);
      for (const view of fit.views) {
        view.cost += fit.cost / fit.views.length;
        view.count += fit.degrees / fit.views.length;
      }
      if (isPromoted) places--;
      if (isPromoted && isFinal) track.landmark = addLandmark(this.#state, update, equations.columns, fit, verdict);
    }
    const views = this.#views.all.filter(({ sums }) => sums[0] > 0);
    for (const { chain, sums } of views) equations.add(chain, sums);
    const system = stackRows(equations.columns, [{ rows: equations.rows() }, ...groups]);
    return { system: system.residual.length > 0 ? system : undefined, fates, views };
  }

  /** The track's rows if it passes the gates. Those that involve a landmark of the state go into `groups`. */
  #judge(
    { landmark }: Track,
    fit: Fit<View>,
    update: IteratedUpdate,
    tolerance: number,
    groups: RowGroup[],
  ): TrackRows | 'gated' | 'unused' {
    const { columns, width } = this.#views.equations;
    const newest = last(fit.views);
    const limit = (degrees: number): number =>
      (landmark ? LANDMARK_GATE : 1) * tolerance * chiSquareQuantile(degrees, newest.port.config.gate);
    if (fit.degrees > 0 && fit.cost > limit(fit.degrees)) return 'gated';
    if (!landmark) {
      const depthSigmas = fit.ray.inverseDepth / fit.depthSigma;
      if (depthSigmas < -DEPTH_SIGMAS.track) return 'gated';
      if (!(depthSigmas > DEPTH_SIGMAS.track || fit.depthSigma < FAR_SIGMA)) return 'unused';
      return linearizeTrack(fit, fit.ray, width) ?? 'gated';
    }
    const ray = rayTo(newest.p, landmark.p);
    const rows = linearizeTrack(fit, ray, width);
    const group = rows && landmarkRows(landmark, ray, rows);
    if (!group || !(landmarkChiSquare(this.#state, columns, group, update.offset) <= limit(group.rows.length / width)))
      return 'gated';
    groups.push(group);
    return rows;
  }
}
