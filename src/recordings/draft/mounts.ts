// Each sensor's T_imu_sensor: from tf where that has it, or else a guess.
import { column, IDENTITY, type Mat3, transpose } from '../../math/mat3.js';
import { compose, IDENTITY_TRANSFORM, toRows, type Transform } from '../../math/se3.js';
import { dot, ZERO } from '../../math/vec3.js';
import { quote } from '../../protocol/input-error.js';
import { baseFrameOf } from './base-link.js';
import type { BodyAxes } from './body-axes.js';
import { isRectified } from './camera-info.js';
import type { FrameTree } from './frame-tree.js';
import type { Field, SensorDraft } from './sensor-draft.js';
import { lacksAxis, type Stream } from './survey.js';

export interface Mount {
  T: Transform;
  comment: string;
  /** `likely` and `rough` are guesses, and `rough` is calibrated too. A `moving` sensor has no rigid mount. */
  trust: 'known' | 'likely' | 'rough' | 'moving';
}

export interface Robot extends BodyAxes {
  frames: FrameTree;
  imuFrame?: string;
  /** Whether the sensor turns against the gyro, and so has its z down. */
  isUpsideDown?: boolean;
}

const CHECK = 'Measure it, or have mins tune find it.';

/** Doubt about the yaw of wheels and the like is doubt about the heading: with more than the default, GNSS might never fix that. */
const roughly = (type: string): Field['calibrate'] => ({
  group: 'extrinsics',
  priorSigma: { ...(['camera', 'lidar', 'laser', 'pose'].includes(type) && { rotation: 0.1 }), translation: 0.3 },
});

const turn = (R: Mat3): Transform => ({ R, p: ZERO });

/** A camera that looks along the body's x has z forward, x right and y down. */
const T_BODY_OPTICAL = turn([0, 0, 1, -1, 0, 0, 0, -1, 0]);

/** Why the camera's frame is not the optical one, and where that is. Drivers often stamp images with the housing's. */
function opticalOffset(frame: string, T_imu_frame: Transform, robot: Robot): Mount | undefined {
  if (/optical/i.test(frame)) return undefined;
  const children = robot.frames.childrenOf(frame).filter((child) => /optical/i.test(child));
  const link = children.length === 1 ? robot.frames.between(frame, children[0]) : undefined;
  const check = 'Check that the third column is where the camera looks.';
  if (link)
    return { T: link.T, trust: 'likely', comment: `Then on to its optical frame, ${quote(children[0])}. ${check}` };
  if (dot(column(T_imu_frame.R, 2), column(robot.R_imu_body, 2)) < 0.5) return undefined;
  return { T: T_BODY_OPTICAL, trust: 'likely', comment: `That has z up, so it was turned to optical axes. ${check}` };
}

function frameMount({ frame, type, role }: Stream, robot: Robot): Mount | undefined {
  const { frames, imuFrame, R_imu_body, basis } = robot;
  const link = frames.between(imuFrame, frame);
  if (link) {
    const route = `from ${quote(frame)} to ${quote(imuFrame)}`;
    if (link.hold === 'moving')
      return { T: link.T, trust: 'moving', comment: `The transform ${route} changes, and a mount must be rigid.` };
    if (link.hold === 'steady')
      return {
        T: link.T,
        trust: 'likely',
        comment: `By /tf, ${route}. It held still: check that no joint lies between.`,
      };
    if (frame !== imuFrame) return { T: link.T, trust: 'known', comment: `By /tf_static, ${route}.` };
    if (role) return { T: link.T, trust: 'known', comment: "The autopilot logs it in the IMU's axes." };
    // Drivers of every kind default to base_link.
    const comment = `It names the IMU's own frame, ${quote(frame)}. ${CHECK}`;
    return type === 'camera' ? undefined : { T: link.T, trust: 'rough', comment };
  }
  const base = baseFrameOf(frames, frame);
  const onBase = frame === base ? undefined : frames.between(base, frame);
  if (!onBase || onBase.hold === 'moving') return undefined;
  const comment = `tf places ${quote(frame)} on ${quote(base)}, but not the IMU, which is put at its origin. ${basis} ${CHECK}`;
  return { T: compose(turn(R_imu_body), onBase.T), trust: 'rough', comment };
}

/** At the IMU, facing forward. */
export function usualMount(type: string, { R_imu_body, basis }: BodyAxes): Mount {
  if (type === 'gnss')
    return { T: IDENTITY_TRANSFORM, trust: 'rough', comment: 'The antenna is put at the IMU. Measure where it is.' };
  const T = compose(turn(R_imu_body), type === 'camera' ? T_BODY_OPTICAL : IDENTITY_TRANSFORM);
  return {
    T,
    trust: 'rough',
    comment: `Nothing places it, so it is put at the IMU, facing forward. ${basis} ${CHECK}`,
  };
}

function cameraMount(stream: Stream, robot: Robot, streams: Stream[]): Mount {
  const { frame = '', info } = stream;
  const mount = frameMount(stream, robot);
  // A stereo pair's second camera has its baseline in P, and often the frame of the first.
  const first = streams.find((other) => other.info?.P[3] === 0 && other.info.P[0] === info?.P[0]);
  if (info?.P[3] && info.P[0] > 0 && first?.info && (!mount || first.frame === frame)) {
    const beside = cameraMount(first, robot, []);
    const baseline: Transform = { R: IDENTITY, p: [-info.P[3] / info.P[0], 0, 0] };
    const T = [turn(transpose(first.info.R)), baseline, turn(info.R)].reduce(compose, beside.T);
    return {
      ...beside,
      T,
      comment: `Beside ${quote(first.topic)}, by the baseline in P. For that one: ${beside.comment}`,
    };
  }
  if (!mount) return usualMount('camera', robot);
  const offset = mount.trust === 'moving' ? undefined : opticalOffset(frame, mount.T, robot);
  if (!offset) return mount;
  const trust = mount.trust === 'known' ? offset.trust : mount.trust;
  return { T: compose(mount.T, offset.T), trust, comment: `${mount.comment} ${offset.comment}` };
}

/** A barometer's mount hardly matters, and a magnetometer is mostly part of the IMU. Neither shows where it is. */
function chipMount(stream: Stream, robot: Robot): Mount {
  const mount = frameMount(stream, robot);
  if (mount && mount.trust !== 'rough') return mount;
  const axes =
    stream.type === 'magnetometer' ? " Check that its axes are the IMU's: on one chip they often differ." : '';
  if (mount && stream.frame !== robot.imuFrame) return { ...mount, trust: 'likely' };
  return { T: IDENTITY_TRANSFORM, trust: 'likely', comment: `It is put at the IMU.${axes}` };
}

function motionMount(stream: Stream, robot: Robot): Mount {
  const found = frameMount(stream, robot) ?? usualMount(stream.type, robot);
  const unchecked = found.comment.replace(CHECK, 'Measure it: with an axis missing, mins run cannot.');
  const mount: Mount =
    found.trust === 'rough' && lacksAxis(stream) ? { ...found, trust: 'likely', comment: unchecked } : found;
  if (!robot.isUpsideDown || mount.trust === 'moving') return mount;
  const comment = `${mount.comment} It turns against the gyro, so its z was turned down. Check that it has y to the right: a wrong sign of either would look the same, and mins tune tells which it is.`;
  const T = compose(mount.T, turn([1, 0, 0, 0, -1, 0, 0, 0, -1]));
  // tf may have it upside down already.
  if (dot(column(T.R, 2), column(robot.R_imu_body, 2)) > 0) return mount;
  return { T, comment, trust: mount.trust === 'known' ? 'likely' : mount.trust };
}

export function findMount(stream: Stream, robot: Robot, streams: Stream[]): Mount {
  if (stream.type === 'barometer' || stream.type === 'magnetometer') return chipMount(stream, robot);
  if (stream.isInWorld || stream.type === 'range') return frameMount(stream, robot) ?? usualMount('gnss', robot);
  if (stream.type === 'velocity' || stream.type === 'odometry') return motionMount(stream, robot);
  if (stream.type !== 'camera') return frameMount(stream, robot) ?? usualMount(stream.type, robot);
  const mount = cameraMount(stream, robot, streams);
  // Rectifying turns the view.
  const R = isRectified(stream.topic) ? stream.info?.R : undefined;
  return R ? { ...mount, T: compose(mount.T, turn(transpose(R))) } : mount;
}

export function setMount(sensor: SensorDraft, { T, comment, trust }: Mount): void {
  if (trust === 'moving') sensor.leaveOut(comment);
  if (trust === 'known' || trust === 'moving')
    sensor.set('T_imu_sensor', toRows(T), trust === 'known' ? comment : undefined);
  else sensor.guess('T_imu_sensor', toRows(T), comment, trust === 'rough' ? roughly(sensor.type) : undefined);
}
