// From packets to the ROS messages that a driver would publish: the reverse of ../convert.ts.
import { childPath, InputError } from '../../../protocol/input-error.js';
import type { NamedSensor } from '../../../protocol/rig-sensors.js';
import type { ImuPacket } from '../../../protocol/sensors/imu.js';
import type { LaserScan } from '../../../protocol/sensors/laser.js';
import type { Scan } from '../../../protocol/sensors/lidar.js';
import type { WheelConfig } from '../../../protocol/sensors/wheel.js';

type Values = readonly (number | null)[];
type Fix = Record<'lat' | 'lon' | 'alt', number> & { sigma?: Values };

export interface MessageForm {
  type: string;
  /** The fields but the header; those left out are zero. A `frame` takes the place of the sensor's in the header. */
  fieldsOf(packet: never): Record<string, unknown> & { frame?: string };
}

const FLOAT32 = 7;

export const xyz = ([x, y, z]: Values): object => ({ x: x ?? NaN, y: y ?? NaN, z: z ?? NaN });
export const xyzw = ([x, y, z, w]: readonly number[]): object => ({ x, y, z, w });

/** The covariance of independent values, where 0 means that none is stated. */
const diagonal = (size: number, sigmas: Values = []): number[] =>
  Array.from({ length: size ** 2 }, (_, k) => (k % (size + 1) ? 0 : (sigmas[k / (size + 1)] ?? 0) ** 2));

/** ROS marks a reading as absent by a first variance of -1. */
const ABSENT = diagonal(3).with(0, -1);

const poseOf = ({ position, orientation }: { position: Values; orientation: number[] }): object => ({
  position: xyz(position),
  orientation: xyzw(orientation),
});

function imuOf({ gyro, accel }: Partial<ImuPacket>): Record<string, unknown> {
  return {
    orientation_covariance: ABSENT,
    ...(gyro ? { angular_velocity: xyz(gyro) } : { angular_velocity_covariance: ABSENT }),
    ...(accel ? { linear_acceleration: xyz(accel) } : { linear_acceleration_covariance: ABSENT }),
  };
}

function fixOf({ lat, lon, alt, sigma }: Fix): Record<string, unknown> {
  return {
    status: { status: 0, service: 1 },
    latitude: lat,
    longitude: lon,
    altitude: alt,
    position_covariance: diagonal(3, sigma),
    position_covariance_type: sigma ? 2 : 0,
  };
}

/** In Velodyne's layout. */
function cloudOf({ points, times }: Scan): Record<string, unknown> {
  const names = ['x', 'y', 'z', ...(times ? ['time'] : [])];
  const [width, size] = [points.length / 3, names.length];
  const values = new Float32Array(width * size);
  for (let k = 0; k < width; k++) {
    for (let axis = 0; axis < 3; axis++) values[size * k + axis] = points[3 * k + axis];
    if (times) values[size * k + 3] = times[k];
  }
  const fields = names.map((name, k) => ({ name, offset: 4 * k, datatype: FLOAT32, count: 1 }));
  const data = new Uint8Array(values.buffer);
  return { height: 1, width, fields, point_step: 4 * size, row_step: data.length, data };
}

function wheelForm({ input, joints }: WheelConfig): MessageForm {
  if (input !== 'wheelRates')
    return {
      type: 'geometry_msgs/TwistStamped',
      fieldsOf: ({ v, w = 0 }: { v: number; w?: number }) => ({
        twist: { linear: xyz([v, 0, 0]), angular: xyz([0, 0, w]) },
      }),
    };
  const named = joints ?? { left: ['left_wheel'], right: ['right_wheel'] };
  const all = (['left', 'right'] as const).flatMap((side) => named[side].map((joint) => ({ side, joint })));
  return {
    type: 'sensor_msgs/JointState',
    fieldsOf: (rates: Record<'left' | 'right', number>) => ({
      name: all.map(({ joint }) => joint.replace(/^-/, '')),
      velocity: all.map(({ side, joint }) => (joint.startsWith('-') ? -rates[side] : rates[side])),
    }),
  };
}

/** It and `fieldsOf` throw an InputError for what no standard message holds. */
export function messageForm({ sensor, config }: NamedSensor): MessageForm {
  const refuse = (key: string, problem: string, fix: string): never => {
    throw new InputError('bad_rig', `${childPath('sensors', sensor)}${key}`, problem, fix);
  };
  if ('twistFrame' in config && config.twistFrame === 'world')
    refuse('.twistFrame', "is world, but a bag is written with twists in the sensor's axes", 'Leave it out.');
  switch (config.type) {
    case 'nonholonomic':
      return refuse('.type', 'sends no messages', 'Give it no topic.');
    case 'imu':
      return { type: 'sensor_msgs/Imu', fieldsOf: imuOf };
    case 'wheel':
      if (config.input === 'wheelSpeeds')
        refuse('.input', 'is wheelSpeeds, which no ROS message holds', 'Set it to twist or wheelRates.');
      if (config.readings) refuse('.readings', 'has no meaning in a bag', 'Leave it out.');
      if (config.jointField === 'position')
        refuse('.jointField', "is position, but a bag is written with the joints' velocities", 'Leave it out.');
      return wheelForm(config);
    case 'gnss':
      return {
        type: 'sensor_msgs/NavSatFix',
        fieldsOf: (fix: Fix) =>
          'lat' in fix ? fixOf(fix) : refuse('', 'has no latitude for a NavSatFix', 'Give the rig an origin.'),
      };
    case 'camera': {
      const [width, height] = config.resolution;
      return {
        type: 'sensor_msgs/Image',
        fieldsOf: ({ pixels: data }: { pixels?: Uint8Array }) =>
          data
            ? { width, height, encoding: 'mono8', step: width, data }
            : refuse('', 'sends tracks, which no ROS message holds', 'Add --images.'),
      };
    }
    case 'lidar':
      return { type: 'sensor_msgs/PointCloud2', fieldsOf: cloudOf };
    case 'laser':
      return {
        type: 'sensor_msgs/LaserScan',
        fieldsOf: ({ angleMin, angleIncrement, timeIncrement, ranges }: LaserScan) => ({
          angle_min: angleMin,
          angle_max: angleMin + angleIncrement * (ranges.length - 1),
          angle_increment: angleIncrement,
          time_increment: timeIncrement,
          range_min: config.minRange,
          range_max: config.maxRange,
          ranges,
        }),
      };
    case 'pose':
      return {
        type: 'geometry_msgs/PoseWithCovarianceStamped',
        fieldsOf: (packet: Parameters<typeof poseOf>[0] & { covariance?: number[] }) => ({
          pose: { pose: poseOf(packet), covariance: packet.covariance },
        }),
      };
    case 'odometry':
      return { type: 'geometry_msgs/PoseStamped', fieldsOf: (packet) => ({ pose: poseOf(packet) }) };
    case 'velocity':
      return {
        type: 'geometry_msgs/TwistWithCovarianceStamped',
        fieldsOf: ({ velocity, sigma }: { velocity: Values; sigma?: Values }) => ({
          twist: { twist: { linear: xyz(velocity) }, covariance: diagonal(6, sigma) },
        }),
      };
    case 'barometer':
      return {
        type: 'geometry_msgs/PointStamped',
        fieldsOf: ({ altitude }: { altitude: number }) => ({ point: xyz([0, 0, altitude]) }),
      };
    case 'magnetometer':
      return {
        type: 'sensor_msgs/MagneticField',
        fieldsOf: ({ field }: { field: Values }) => ({ magnetic_field: xyz(field) }),
      };
    case 'heading':
      return {
        type: 'geometry_msgs/PoseWithCovarianceStamped',
        fieldsOf: ({ yaw, sigma = 0 }: { yaw: number; sigma?: number }) => ({
          pose: {
            pose: { orientation: xyzw([0, 0, Math.sin(yaw / 2), Math.cos(yaw / 2)]) },
            covariance: diagonal(6, [0, 0, 0, 0, 0, sigma]),
          },
        }),
      };
    case 'range':
      return {
        type: 'sensor_msgs/Range',
        fieldsOf: ({ anchor, range }: { anchor: string; range: number }) => ({ frame: anchor, range }),
      };
  }
}
