// A trajectory from recorded poses, such as a TUM file's.
import { transposedMul } from '../../math/mat3.js';
import { compose, fromRows, IDENTITY_TRANSFORM, invert, type Transform } from '../../math/se3.js';
import { fromQuaternion, log } from '../../math/so3.js';
import { average, rms } from '../../math/statistics.js';
import { distance, norm, vec3 } from '../../math/vec3.js';
import { checkRange } from '../../protocol/check-range.js';
import type { StampedPose } from '../../protocol/messages.js';
import { parseRig, type Rig, type RigInput } from '../../protocol/rig.js';
import { needsLevelFloor, rollingSensors } from '../rolling-sensors.js';
import { attitudeAt, withoutFlips } from './attitude.js';
import { checkOnGround, checkStamps } from './check-poses.js';
import { type Motion, mountedMotion, type Trajectory } from './motion.js';
import { facesAlong, roll } from './rolling.js';
import { chooseSmoothing, type Samples, smooth } from './smoothing.js';

export interface RecordedOptions {
  /** The poses are those of its IMU, or of its T_imu_body. With wheels or a nonholonomic sensor, the path is made to roll. */
  rig?: RigInput | Rig;
  /** The smoothing time, seconds. The default suits the poses' noise. */
  smoothing?: number;
}

/** What became of the poses. */
export interface PathFit {
  /** Seconds. */
  smoothing: { position: number; orientation: number };
  /** From the poses to the path, metres and radians. There is no angle if their orientations were not used. */
  distance: { rms: number; max: number };
  angle?: { rms: number; max: number };
  /** m/s². */
  peakAcceleration: number;
  /** The sensor whose frame was made to roll. */
  rolls?: string;
  /** Whether the path was laid on a level floor, for a planar or 2d wheel. */
  level: boolean;
}

type Fitted = Trajectory & { fit: PathFit };

/** Seconds. */
const [LEAST_SMOOTHING, MOST_ROLLING_SMOOTHING] = [0.03, 2];
/** In m/s², and for a quaternion's components, which take half of the rad/s². */
const USUAL_ACCELERATION = { position: 5, quaternion: 10 };
/** Metres. A rolling path that stays this near is not smoothed further. */
const NEAR = 0.2;

const spread = (values: number[]): PathFit['distance'] => ({
  rms: rms(values),
  max: values.reduce((most, value) => Math.max(most, value)),
});

/** The speed at which the most ground is covered, so that long stops do not count. */
function typicalSpeed(motions: Motion[]): number {
  const speeds = motions.map(({ velocity }) => norm(velocity));
  return rms(speeds) ** 2 / average(speeds) || 0;
}

function samplesOf(poses: StampedPose[]): Record<'position' | 'orientation', Samples> {
  const times = poses.map(({ t }) => t - poses[0].t);
  return {
    position: { times, values: poses.map(({ position }) => position) },
    orientation: { times, values: withoutFlips(poses.map(({ orientation }) => orientation)) },
  };
}

function smoothMotion(poses: StampedPose[], smoothing: PathFit['smoothing']): Trajectory['at'] {
  const { position, orientation } = samplesOf(poses);
  const [place, attitude] = [smooth(position, smoothing.position), smooth(orientation, smoothing.orientation)];
  return (t) => {
    const axes = place.map((spline) => spline.at(t));
    const [p, velocity, acceleration] = [0, 1, 2].map((order) => vec3(axes.map((axis) => axis[order])));
    return { p, velocity, acceleration, ...attitudeAt(attitude, t) };
  };
}

const mount = (rows?: number[][]): Transform => (rows ? fromRows(rows) : IDENTITY_TRANSFORM);

/** The trajectory's frame is the first wheel's, or else the IMU's. */
function fitPath(poses: StampedPose[], smoothing: PathFit['smoothing'], rig?: Rig): Fitted {
  const duration = poses[poses.length - 1].t - poses[0].t;
  const steps = Math.ceil(duration / Math.min(smoothing.position, smoothing.orientation, 0.1));
  const times = Array.from({ length: steps + 1 }, (_, k) => duration * (k / steps));
  const body = smoothMotion(poses, smoothing);
  const motions = times.map(body);
  const speed = typicalSpeed(motions);
  const wheels = rig ? rollingSensors(rig) : [];
  const [rolls, wheel] = wheels.at(0) ?? [];
  let T_body_frame = compose(invert(mount(rig?.T_imu_body)), mount(wheel?.T_imu_sensor));
  let path = (t: number): Motion => mountedMotion(body(t), T_body_frame);
  let faces = true;
  const level = wheels.some(([, config]) => needsLevelFloor(config));
  if (rolls !== undefined) {
    checkOnGround(motions, rolls);
    const mounted = motions.map((motion) => mountedMotion(motion, T_body_frame));
    // A file of positions alone has one orientation throughout.
    const turns = poses.some(({ orientation }) => orientation.some((value, k) => value !== poses[0].orientation[k]));
    faces = (turns || speed < 0.1) && facesAlong(mounted);
    if (!faces) T_body_frame = IDENTITY_TRANSFORM;

    path = roll(times, faces ? mounted : motions, { faces, level, speed });
  }

  const fitted = poses.map(({ t }) => compose(path(t - poses[0].t), invert(T_body_frame)));
  const angles = fitted.map(({ R }, i) => norm(log(transposedMul(R, fromQuaternion(poses[i].orientation)))));
  const fit = {
    smoothing,
    distance: spread(fitted.map(({ p }, i) => distance(p, poses[i].position))),
    angle: faces ? spread(angles) : undefined,
    peakAcceleration: spread(times.map((t) => norm(path(t).acceleration))).max,
    rolls,
    level,
  };
  // Rounding may ask for an instant just beyond an end.
  return { duration, speed, ground: wheels.length > 0, fit, at: (t) => path(Math.min(Math.max(t, 0), duration)) };
}

/** A smooth path near poses that ascend in time, from 0 at the first. Throws an InputError. */
export function recordedTrajectory(recorded: readonly StampedPose[], options: RecordedOptions = {}): Fitted {
  const poses = recorded.filter(({ t }, i) => i === 0 || t > recorded[i - 1].t);
  const least = Math.max(LEAST_SMOOTHING, checkStamps(poses) / 4);
  const rig = options.rig && parseRig(options.rig);
  if (options.smoothing !== undefined) {
    checkRange('smoothing', options.smoothing, 0.01, 10);
    return fitPath(poses, { position: options.smoothing, orientation: options.smoothing }, rig);
  }
  const samples = samplesOf(poses);
  let position = chooseSmoothing(samples.position, least, USUAL_ACCELERATION.position);
  const orientation = chooseSmoothing(samples.orientation, least, USUAL_ACCELERATION.quaternion);
  let best = fitPath(poses, { position, orientation }, rig);
  // Wheels cannot follow noise that darts sideways, so a smoother path may stay nearer.
  while (best.ground && best.fit.distance.rms > NEAR && (position *= 2) < MOST_ROLLING_SMOOTHING) {
    const next = fitPath(poses, { position, orientation }, rig);
    if (next.fit.distance.rms >= best.fit.distance.rms) break;
    best = next;
  }
  return best;
}
