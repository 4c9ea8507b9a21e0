// Writes the ROS messages that the bridge publishes, in each encoding that a foxglove_bridge takes.
import { parse } from '@foxglove/rosmsg';
import { MessageWriter as Ros1Writer } from '@foxglove/rosmsg-serialization';
import { MessageWriter as CdrWriter } from '@foxglove/rosmsg2-serialization';
import type { Channel } from '../../recordings/ros/decode.js';

export type PublishedType = 'nav_msgs/Odometry' | 'tf2_msgs/TFMessage';

/** A message, given how to make a header. The versions of ROS differ in nothing else. */
export type Draft = (header: (t: number, frame: string) => object) => object;

export interface RosWriter {
  channel: Channel;
  write(draft: Draft): Uint8Array;
}

const XYZ = 'float64 x\nfloat64 y\nfloat64 z';
const COMMON = {
  'nav_msgs/Odometry':
    'std_msgs/Header header\nstring child_frame_id\ngeometry_msgs/PoseWithCovariance pose\ngeometry_msgs/TwistWithCovariance twist',
  'tf2_msgs/TFMessage': 'geometry_msgs/TransformStamped[] transforms',
  'geometry_msgs/TransformStamped': 'std_msgs/Header header\nstring child_frame_id\ngeometry_msgs/Transform transform',
  'geometry_msgs/Transform': 'geometry_msgs/Vector3 translation\ngeometry_msgs/Quaternion rotation',
  'geometry_msgs/PoseWithCovariance': 'geometry_msgs/Pose pose\nfloat64[36] covariance',
  'geometry_msgs/Pose': 'geometry_msgs/Point position\ngeometry_msgs/Quaternion orientation',
  'geometry_msgs/Point': XYZ,
  'geometry_msgs/Quaternion': `${XYZ}\nfloat64 w`,
  'geometry_msgs/TwistWithCovariance': 'geometry_msgs/Twist twist\nfloat64[36] covariance',
  'geometry_msgs/Twist': 'geometry_msgs/Vector3 linear\ngeometry_msgs/Vector3 angular',
  'geometry_msgs/Vector3': XYZ,
};
const ROS1_TYPES = { ...COMMON, 'std_msgs/Header': 'uint32 seq\ntime stamp\nstring frame_id' };
const ROS2_TYPES = {
  ...COMMON,
  'std_msgs/Header': 'builtin_interfaces/Time stamp\nstring frame_id',
  'builtin_interfaces/Time': 'int32 sec\nuint32 nanosec',
};

/** The type's fields, then those of each type that it uses. */
function schemaOf(type: PublishedType, types: Record<string, string>): string {
  const used = new Set<string>([type]);
  for (const each of used) for (const [name] of types[each].matchAll(/\w+\/\w+/g)) used.add(name);
  return [...used].map((each, k) => `${k ? `MSG: ${each}\n` : ''}${types[each]}\n`).join(`${'='.repeat(80)}\n`);
}

function stampOf(t: number): { sec: number; nsec: number } {
  const sec = Math.floor(t);
  const nsec = Math.round((t - sec) * 1e9);
  return nsec < 1e9 ? { sec, nsec } : { sec: sec + 1, nsec: 0 };
}

function ros1(type: PublishedType): RosWriter {
  const schema = schemaOf(type, ROS1_TYPES);
  const writer = new Ros1Writer(parse(schema));
  let seq = 0;
  const header = (t: number, frame: string): object => ({ seq: seq++ % 2 ** 32, stamp: stampOf(t), frame_id: frame });
  return {
    channel: { type, encoding: 'ros1', schemaEncoding: 'ros1msg', schema },
    write: (draft) => writer.writeMessage(draft(header)),
  };
}

const ros2Name = (type: PublishedType): string => type.replace('/', '/msg/');

function ros2Header(t: number, frame: string): object {
  const { sec, nsec } = stampOf(t);
  return { stamp: { sec, nanosec: nsec }, frame_id: frame };
}

function cdr(type: PublishedType): RosWriter {
  const schema = schemaOf(type, ROS2_TYPES);
  const writer = new CdrWriter(parse(schema, { ros2: true }));
  return {
    channel: { type: ros2Name(type), encoding: 'cdr', schemaEncoding: 'ros2msg', schema },
    write: (draft) => writer.writeMessage(draft(ros2Header)),
  };
}

const json = (type: PublishedType): RosWriter => ({
  channel: { type: ros2Name(type), encoding: 'json' },
  write: (draft) => Buffer.from(JSON.stringify(draft(ros2Header))),
});

/** In the best of these encodings, if any will do. */
export const rosWriter = (type: PublishedType, encodings: string[]): RosWriter | undefined =>
  Object.entries({ cdr, ros1, json }).find(([name]) => encodings.includes(name))?.[1](type);
