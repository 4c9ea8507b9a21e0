import type { Lens } from '../../../math/lens.js';
import { IDENTITY, type Mat3, mul, transposedMul } from '../../../math/mat3.js';
import type { Vec3 } from '../../../math/vec3.js';
import type { CameraConfig } from '../../../protocol/sensors/camera.js';
import { mountedPose, type SensorPose } from '../../fusion/measurement.js';
import { type Chain, NormalEquations } from '../../fusion/normal-equations.js';
import type { Port } from '../../fusion/port.js';
import { periodOf } from '../../health/arrivals.js';
import { SAME_INSTANT } from '../../time.js';
import { steadyOrientation } from '../../trajectory/steady.js';
import type { ImuPose } from '../../trajectory/trajectory.js';
import type { Frame, Track } from './tracks.js';

/** A camera at one instant, as triangulation needs it. */
export interface Viewpoint {
  R: Mat3;
  p: Vec3;
  lens: Lens;
  /** Of one pixel coordinate: `variance` + `parallaxVariance` × inverse depth². Both include the error of interpolation. */
  variance: number;
  parallaxVariance: number;
}

/** A frame at the present estimates. */
export interface View extends Viewpoint {
  port: Port<CameraConfig>;
  pose: SensorPose;
  chain: Chain;
  /** Turns what it sees into what it would see without the gyro's latest noise, for the Jacobian by the lens. */
  steadying: Mat3;
  /** Its observations' normal equations in the chain's own variables, their squared residuals, and their number. */
  sums: Float64Array;
  cost: number;
  count: number;
}

/** A track's observations: u and v in `pixels` for each view. */
export interface Sightings<Seer extends Viewpoint = View> {
  views: Seer[];
  pixels: number[];
}

export const lensIn = (port: Port<CameraConfig>): Lens => ({
  model: port.config.model,
  values: port.calibration.intrinsics.values,
});

/** The clones and the landmarks take up the rest of an error that pixels share. */
const UNABSORBED_SHARE = 0.2;

/**
 * A polynomial's error is one and the same for all pixels between two clones, so each must count it many times.
 * What the inertial path leaves is too small for that to matter.
 */
function sharersOfError(ports: readonly Port<CameraConfig>[]): number {
  const { session, trajectory } = ports[0].filter;
  if (session.settings.interpolation === 'inertial') return 1;
  const framesOf = ({ arrivals }: Port): number =>
    Math.max(trajectory.clonePeriod / (periodOf(arrivals) ?? Infinity), 1);
  return UNABSORBED_SHARE * ports.reduce((sum, port) => sum + port.config.features * framesOf(port), 0);
}

/** The frames of one linearisation. Each is interpolated once, and only if it is needed. */
export class Views {
  readonly equations: NormalEquations;
  readonly #sharers: number;
  readonly #ports: Map<string, Port<CameraConfig>>;
  /** By time, which cameras in step share. */
  readonly #poses = new Map<number, ImuPose>();
  readonly #views = new Map<Frame, View | null>();

  constructor(ports: readonly Port<CameraConfig>[]) {
    this.#ports = new Map(ports.map((port) => [port.name, port]));
    this.#sharers = sharersOfError(ports);
    this.equations = new NormalEquations(ports[0].filter.trajectory.state, ports);
  }

  get all(): View[] {
    return [...this.#views.values()].filter((view) => view !== null);
  }

  /** Without those of cameras that are off, and those that a changed time offset has moved out of the window. */
  of({ frames, pixels }: Track): Sightings {
    const sightings: Sightings = { views: [], pixels: [] };
    for (let k = 0; k < frames.length; k++) {
      let view = this.#views.get(frames[k]);
      if (view === undefined) this.#views.set(frames[k], (view = this.#create(frames[k])));
      if (view === null) continue;
      sightings.views.push(view);
      sightings.pixels.push(pixels[2 * k], pixels[2 * k + 1]);
    }
    return sightings;
  }

  #create(frame: Frame): View | null {
    const port = this.#ports.get(frame.sensor);
    if (!port) return null;
    const t = frame.t + port.timeOffset;
    if (port.missed(t) || t > port.filter.trajectory.now + SAME_INSTANT) return null;
    const imu = this.#poses.get(t) ?? port.filter.trajectory.poseAt(t);
    this.#poses.set(t, imu);
    const { intrinsics, translation } = port.calibration;
    const R_steady =
      intrinsics.block || translation.block ? steadyOrientation(imu, port.filter.trajectory.noise.gyroNoise) : imu.R;
    const pose = { ...mountedPose(imu, port.mount), R_steady };
    const steadying = intrinsics.block ? transposedMul(mul(R_steady, port.mount.R), pose.R) : IDENTITY;
    const lens = lensIn(port);
    const chain = this.equations.chainOf(port, pose);
    const focalSquared = lens.values[0] * lens.values[1] * this.#sharers;
    const variance = (port.noiseScale * port.config.noise) ** 2 + focalSquared * pose.imu.variance.rotation;
    const parallaxVariance = focalSquared * pose.imu.variance.position;
    const sums = new Float64Array(chain.size * (chain.size + 1));
    return {
      R: pose.R,
      p: pose.p,
      lens,
      variance,
      parallaxVariance,
      port,
      pose,
      chain,
      steadying,
      sums,
      cost: 0,
      count: 0,
    };
  }
}
