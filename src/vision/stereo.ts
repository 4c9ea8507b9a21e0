// Gives a landmark one id in two cameras, and checks that both go on seeing the same point.
import { apply, IDENTITY, type Mat3, mul } from '../math/mat3.js';
import { compose, invert } from '../math/se3.js';
import { exp } from '../math/so3.js';
import { median } from '../math/statistics.js';
import { addScaled, norm, normalize, UNIT_X, type Vec3, ZERO } from '../math/vec3.js';
import { gyroTurn } from './advance.js';
import { epipolarErrors, fitGeometry } from './epipolar.js';
import { squaredGap, usableRay } from './field.js';
import type { Pyramid } from './kernels.js';
import { CALIBRATION_SIGMA, findMatch, WORST_STEREO_MISMATCH } from './match.js';
import type { CameraMemory, Track, View } from './memory.js';
import { fitPatch } from './patch.js';
import type { TrackerCamera } from './types.js';
import { chain, type Warp, warpBetween } from './warp.js';

export interface Side {
  name: string;
  camera: TrackerCamera;
  view: View;
}

/** The other camera's track, carried to this camera's time and axes. */
interface Sighting {
  track: Track;
  from: Vec3;
  /** The error that carrying it through time may have added, pixels. */
  doubt: number;
}

/** Frames this close in time count as taken together. */
export const SAME_TIME = 0.002;
const TOLERANCE_PIXELS = 1.5;
const FEWEST_PAIRS = 10;
/** A landmark that was not found at once is looked for in one frame of so many. */
const RETRY_PERIOD = 5;
const FLOW_DOUBT = 0.25;
const MOST_REACH_PIXELS = 48;
const MOST_SLIP_PIXELS = 1.5;

export class StereoPair {
  readonly #here: Side;
  readonly #there: Side;
  readonly #pyramid: Pyramid;
  readonly #misalignments: CameraMemory['misalignments'];
  readonly #R_here_there: Mat3;
  readonly #R_here_then: Mat3;
  readonly #baseline: Vec3;
  readonly #focal: number;

  constructor(here: Side, there: Side, pyramid: Pyramid, { misalignments }: CameraMemory) {
    [this.#here, this.#there, this.#pyramid, this.#misalignments] = [here, there, pyramid, misalignments];
    const { R, p } = compose(invert(here.camera.T_imu_camera), there.camera.T_imu_camera);
    this.#R_here_there = R;
    this.#R_here_then = mul(R, gyroTurn(there.camera, there.view, here.view) ?? IDENTITY);
    this.#baseline = norm(p) > 1e-6 ? normalize(p) : UNIT_X;
    this.#focal = here.camera.lens.values[0];
  }

  /** This camera's tracks, without those that the other contradicts, and with those of its landmarks that were found. */
  share(): Track[] {
    const mine = new Map(this.#here.view.tracks.map((track) => [track.id, track]));
    const gap = this.#here.view.t - this.#there.view.t;
    const isTogether = Math.abs(gap) <= SAME_TIME;
    const pairs: (Sighting & { to: Vec3 })[] = [];
    for (const track of this.#there.view.tracks) {
      // A new track's flow is not known yet.
      if (!isTogether && track.age === 0) continue;
      const from = normalize(
        addScaled(apply(this.#R_here_then, track.ray), apply(this.#R_here_there, track.flow), gap),
      );
      const doubt = isTogether ? 0 : 0.5 + FLOW_DOUBT * norm(track.flow) * Math.abs(gap) * this.#focal;
      const known = mine.get(track.id);
      const found = known ? this.#rejoin(known, track) : this.#adopt({ track, from, doubt });
      if (!found) continue;
      mine.set(track.id, found);
      pairs.push({ track, from, doubt, to: found.ray });
    }
    const errors = this.#errorsOf(pairs);
    pairs.forEach(({ track, doubt }, k) => {
      if (!(errors[k] < TOLERANCE_PIXELS + doubt)) mine.delete(track.id);
    });
    return [...mine.values()];
  }

  #shapeOf({ ray, warp }: Track): Warp {
    return chain(warpBetween(this.#there.camera.lens, ray, this.#R_here_then, this.#here.camera.lens), warp);
  }

  #adopt({ track, from, doubt }: Sighting): Track | undefined {
    if (track.age > 1 && (track.age - track.id) % RETRY_PERIOD !== 0) return undefined;
    const { camera } = this.#here;
    const turn = this.#misalignments.get(this.#there.name);
    const reach = Math.min(doubt + (turn ? TOLERANCE_PIXELS : CALIBRATION_SIGMA * this.#focal + 2), MOST_REACH_PIXELS);
    const { id, patch } = track;
    const quest = {
      patch,
      warp: this.#shapeOf(track),
      ray: apply(exp(turn ?? ZERO), from),
      baseline: this.#baseline,
      reach,
    };
    const fit = findMatch(camera, this.#pyramid, quest);
    const ray = fit && usableRay(camera, fit);
    if (!ray) return undefined;
    const flow = apply(this.#R_here_there, track.flow);
    return { id, age: 0, u: fit.u, v: fit.v, warp: fit.warp, ray, flow, patch, leastMismatch: fit.mismatch };
  }

  /** Cameras that each cut their own new patches would creep apart, so a new patch gives way to the other camera's. */
  #rejoin(own: Track, other: Track): Track {
    if (own.leastMismatch < Infinity && other.leastMismatch < Infinity) return own;
    if (Buffer.compare(own.patch.pixels, other.patch.pixels) === 0) return own;
    const fit = fitPatch(other.patch, this.#pyramid, own, this.#shapeOf(other));
    const isSame = fit.mismatch < WORST_STEREO_MISMATCH && squaredGap(fit, own) < MOST_SLIP_PIXELS ** 2;
    const ray = isSame && usableRay(this.#here.camera, fit);
    if (!ray) return own;
    return { ...own, u: fit.u, v: fit.v, warp: fit.warp, ray, patch: other.patch, leastMismatch: fit.mismatch };
  }

  /** In pixels, after allowing for the error of calibration that the pairs agree on, which is remembered. */
  #errorsOf(pairs: (Sighting & { to: Vec3 })[]): number[] {
    const { name } = this.#there;
    const guess = { turn: this.#misalignments.get(name) ?? ZERO, direction: this.#baseline };
    const sigma = { pixel: 1 / this.#focal, turn: CALIBRATION_SIGMA, direction: CALIBRATION_SIGMA };
    const geometry = pairs.length < FEWEST_PAIRS ? guess : fitGeometry(pairs, guess, sigma);
    const errors = epipolarErrors(pairs, geometry).map((error) => error * this.#focal);
    const isAgreed =
      pairs.length >= FEWEST_PAIRS && median(errors.map((error, k) => error - pairs[k].doubt)) < TOLERANCE_PIXELS / 2;
    if (isAgreed) this.#misalignments.set(name, geometry.turn);
    else this.#misalignments.delete(name);
    return errors;
  }
}
