// A pose as a nav_msgs/Odometry, in each encoding that a foxglove_bridge takes.
import { parse } from '@foxglove/rosmsg';
import { MessageWriter as Ros1Writer } from '@foxglove/rosmsg-serialization';
import { MessageWriter as CdrWriter } from '@foxglove/rosmsg2-serialization';
import { applyTransposed } from '../../math/mat3.js';
import { fromQuaternion } from '../../math/so3.js';
import type { Pose } from '../../protocol/messages.js';
import type { Channel } from '../../recordings/ros/decode.js';

export interface Frames {
  parent: string;
  child: string;
}

export interface OdometryFormat {
  channel: Channel;
  write(pose: Pose, frames: Frames): Uint8Array;
}

const ODOMETRY =
  'std_msgs/Header header\nstring child_frame_id\ngeometry_msgs/PoseWithCovariance pose\ngeometry_msgs/TwistWithCovariance twist';
const XYZ = 'float64 x\nfloat64 y\nfloat64 z';
const GEOMETRY = {
  'geometry_msgs/PoseWithCovariance': 'geometry_msgs/Pose pose\nfloat64[36] covariance',
  'geometry_msgs/Pose': 'geometry_msgs/Point position\ngeometry_msgs/Quaternion orientation',
  'geometry_msgs/Point': XYZ,
  'geometry_msgs/Quaternion': `${XYZ}\nfloat64 w`,
  'geometry_msgs/TwistWithCovariance': 'geometry_msgs/Twist twist\nfloat64[36] covariance',
  'geometry_msgs/Twist': 'geometry_msgs/Vector3 linear\ngeometry_msgs/Vector3 angular',
  'geometry_msgs/Vector3': XYZ,
};

const schemaWith = (headerTypes: Record<string, string>): string =>
  [ODOMETRY, ...Object.entries({ ...headerTypes, ...GEOMETRY }).map(([type, fields]) => `MSG: ${type}\n${fields}`)]
    .map((part) => `${part}\n`)
    .join(`${'='.repeat(80)}\n`);

const ROS1_SCHEMA = schemaWith({ 'std_msgs/Header': 'uint32 seq\ntime stamp\nstring frame_id' });
const ROS2_SCHEMA = schemaWith({
  'std_msgs/Header': 'builtin_interfaces/Time stamp\nstring frame_id',
  'builtin_interfaces/Time': 'int32 sec\nuint32 nanosec',
});

const xyz = ([x, y, z]: readonly number[]): object => ({ x, y, z });
const UNKNOWN_COVARIANCE = Array<number>(36).fill(0);

function stampOf(t: number): { sec: number; nsec: number } {
  const sec = Math.floor(t);
  const nsec = Math.round((t - sec) * 1e9);
  return nsec < 1e9 ? { sec, nsec } : { sec: sec + 1, nsec: 0 };
}

function bodyOf({ position, orientation, covariance, velocity, angularVelocity }: Pose, { child }: Frames): object {
  const linear = applyTransposed(fromQuaternion(orientation), [velocity[0], velocity[1], velocity[2]]);
  return {
    child_frame_id: child,
    // ROS orders it as a pose does: position, then rotation about the fixed axes of the parent frame.
    pose: { pose: { position: xyz(position), orientation: { ...xyz(orientation), w: orientation[3] } }, covariance },
    twist: { twist: { linear: xyz(linear), angular: xyz(angularVelocity) }, covariance: UNKNOWN_COVARIANCE },
  };
}

function ros1(): OdometryFormat {
  const writer = new Ros1Writer(parse(ROS1_SCHEMA));
  let seq = 0;
  return {
    channel: { type: 'nav_msgs/Odometry', encoding: 'ros1', schemaEncoding: 'ros1msg', schema: ROS1_SCHEMA },
    write(pose, frames) {
      const header = { seq: seq++ % 2 ** 32, stamp: stampOf(pose.t), frame_id: frames.parent };
      return writer.writeMessage({ header, ...bodyOf(pose, frames) });
    },
  };
}

function cdr(): OdometryFormat {
  const writer = new CdrWriter(parse(ROS2_SCHEMA, { ros2: true }));
  return {
    channel: { type: 'nav_msgs/msg/Odometry', encoding: 'cdr', schemaEncoding: 'ros2msg', schema: ROS2_SCHEMA },
    write: (pose, frames) => writer.writeMessage(ros2Message(pose, frames)),
  };
}

function ros2Message(pose: Pose, frames: Frames): object {
  const { sec, nsec } = stampOf(pose.t);
  return { header: { stamp: { sec, nanosec: nsec }, frame_id: frames.parent }, ...bodyOf(pose, frames) };
}

const json = (): OdometryFormat => ({
  channel: { type: 'nav_msgs/msg/Odometry', encoding: 'json' },
  write: (pose, frames) => Buffer.from(JSON.stringify(ros2Message(pose, frames))),
});

/** In the best of these encodings, if any will do. */
export const odometryFormat = (encodings: string[]): OdometryFormat | undefined =>
  Object.entries({ cdr, ros1, json }).find(([name]) => encodings.includes(name))?.[1]();
