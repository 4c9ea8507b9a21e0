import type { Lens } from '../../../math/lens.js';
import { mul, transposedMul } from '../../../math/mat3.js';
import { compose } from '../../../math/se3.js';
import { SAME_INSTANT } from '../../../math/time.js';
import { arena } from '../../../math/track-kernels.js';
import { VIEW_CAMERA, VIEW_R_DENOISING, VIEW_TIME } from '../../../math/track-layout.js';
import type { CameraConfig } from '../../../protocol/sensors/camera.js';
import { periodOf } from '../../context/arrivals.js';
import { mountedPose, type SensorPose } from '../../fusion/measurement.js';
import type { Updater } from '../../fusion/updater.js';
import { denoisedOrientation } from '../../trajectory/denoised.js';
import type { ImuPose } from '../../trajectory/trajectory.js';
import { chainView, type Readout } from './chain.js';
import { NormalEquations } from './normal-equations.js';
import { reachOf, readoutOf, storeShutter } from './shutter.js';
import type { CameraFrame, Track } from './tracks.js';
import { type Observations, storeViewpoint, type Viewpoint } from './viewpoint.js';

/** A frame at the present estimates. */
export interface View extends Viewpoint {
  updater: Updater<CameraConfig>;
  pose: SensorPose;
  /** The view's share of the fused tracks' chi-square, and of their degrees of freedom. */
  cost: number;
  count: number;
  /** Whether any observation is in the view's sums. */
  isUsed: boolean;
}

/** A frame's view, or none if the frame is unusable. */
interface Entry {
  frame: CameraFrame;
  view: View | undefined;
  /** The entry that followed in the last track. Most tracks run through the same frames, so this saves a look-up. */
  next: Entry | undefined;
}

const lensIn = (updater: Updater<CameraConfig>): Lens => ({
  model: updater.config.model,
  values: updater.calibration.intrinsics.values,
});

/** The share of an error that pixels have in common which the clones and the landmarks do not absorb. */
const UNABSORBED_SHARE = 0.2;

/**
 * The factor on the interpolation error. A polynomial's error is the same for all pixels between two clones, so each
 * pixel must count it many times. The error of inertial interpolation is too small for that to matter.
 */
function sharersOfError(updaters: readonly Updater<CameraConfig>[]): number {
  const { context, trajectory } = updaters[0].filter;
  if (context.settings.interpolation === 'inertial') return 1;
  const framesOf = ({ arrivals }: Updater): number =>
    Math.max(trajectory.clonePeriod / (periodOf(arrivals) ?? Infinity), 1);
  return UNABSORBED_SHARE * updaters.reduce((sum, updater) => sum + updater.config.features * framesOf(updater), 0);
}

/** Gives the stored view of a rolling shutter its motion, and returns the poses that this comes from. */
function addShutter(record: number, updater: Updater<CameraConfig>, pose: SensorPose): Readout | undefined {
  const readout = readoutOf(updater.calibration);
  if (readout === undefined) return undefined;
  const { trajectory } = updater.filter;
  const around = trajectory
    .posesAround(pose.imu, reachOf(readout))
    ?.map((imu) => ({ t: imu.t, ...compose(imu, updater.mount), imu }));
  if (!around) return undefined;
  const rate = updater.calibration.readoutTime?.block && trajectory.denoisedRateOf(pose.imu);
  storeShutter(record, updater.config, readout, [around[0], pose, around[1]], rate);
  return around;
}

/** The frames of one linearisation. Each is interpolated once, and only if it is needed. New views end all earlier ones. */
export class Views {
  readonly equations = new NormalEquations();
  readonly all: View[] = [];
  readonly #sharers: number;
  readonly #updaters: readonly Updater<CameraConfig>[];
  /** The IMU's poses by time, which synchronised cameras share. */
  readonly #poses = new Map<number, ImuPose>();
  readonly #entries = new Map<CameraFrame, Entry>();

  constructor(updaters: readonly Updater<CameraConfig>[]) {
    this.#updaters = updaters;
    this.#sharers = sharersOfError(updaters);
    arena.clear();
  }

  /**
   * A track's observations, except those of cameras that are off and those that a changed time offset has moved out of
   * the window.
   */
  of({ frames, pixels }: Track): Observations<View> {
    const views = new Array<View>(frames.length);
    let count = 0;
    let previous: Entry | undefined;
    for (const frame of frames) {
      const entry = previous?.next?.frame === frame ? previous.next : this.#entryOf(frame);
      if (previous) previous.next = entry;
      previous = entry;
      if (entry.view) views[count++] = entry.view;
    }
    if (count === frames.length) return { views, pixels };
    views.length = count;
    return { views, pixels: pixels.filter((_, k) => this.#entryOf(frames[k >> 1]).view) };
  }

  #entryOf(frame: CameraFrame): Entry {
    let entry = this.#entries.get(frame);
    if (entry) return entry;
    this.#entries.set(frame, (entry = { frame, view: this.#create(frame), next: undefined }));
    if (entry.view) this.all.push(entry.view);
    return entry;
  }

  #create(frame: CameraFrame): View | undefined {
    const camera = this.#updaters.findIndex(({ name }) => name === frame.sensor);
    if (camera < 0) return undefined;
    const updater = this.#updaters[camera];
    const { trajectory } = updater.filter;
    const t = frame.t + updater.timeOffset;
    if (updater.missed(t) || t > trajectory.now + SAME_INSTANT) return undefined;
    let imu = this.#poses.get(t);
    if (!imu) this.#poses.set(t, (imu = trajectory.poseAt(t)));
    const { mount, calibration } = updater;
    const pose = mountedPose(imu, mount);
    if (calibration.intrinsics.block || calibration.translation.block)
      pose.R_denoised = denoisedOrientation(imu, trajectory.noise.gyroNoise);
    const lens = lensIn(updater);
    const focalSquared = lens.values[0] * lens.values[1] * this.#sharers;
    const variance = (updater.noiseScale * updater.config.noise) ** 2 + focalSquared * imu.variance.rotation;
    const parallaxVariance = focalSquared * imu.variance.position;

    const record = storeViewpoint(pose, lens, variance, parallaxVariance);
    chainView(record, updater, pose, this.equations, addShutter(record, updater, pose));
    arena.numbers[record + VIEW_TIME] = t;
    arena.numbers[record + VIEW_CAMERA] = camera;
    // This turns a bearing into what it would be without the gyro's latest noise, for the Jacobian by the lens.
    if (pose.R_denoised) arena.write(record + VIEW_R_DENOISING, transposedMul(mul(pose.R_denoised, mount.R), pose.R));
    const { R, p } = pose;
    return { R, p, lens, variance, parallaxVariance, record, updater, pose, cost: 0, count: 0, isUsed: false };
  }
}
