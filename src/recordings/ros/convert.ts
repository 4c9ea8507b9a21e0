// From ROS messages to packets, for bags and live robots alike.
import { childPath, InputError } from '../../protocol/input-error.js';
import { topicKeyOf } from '../../protocol/rig-sensors.js';
import type { ImuHalf } from '../../protocol/sensors/imu.js';
import type { Packet, SensorConfig, SensorType } from '../../protocol/sensors/index.js';
import { fromCloud, fromLivox } from './messages/cloud.js';
import { badMessage, type Reading, stampOf } from './messages/common.js';
import { readField } from './messages/field.js';
import { readFix } from './messages/fix.js';
import { readHeading } from './messages/heading.js';
import { readAltitude, readPressure } from './messages/height.js';
import { fromCompressedImage, imageReader } from './messages/image.js';
import { fromImu, halfReader } from './messages/imu.js';
import { jointReader } from './messages/joints.js';
import { readLaserScan } from './messages/laser-scan.js';
import { poseReader, readOdometry, readVelocity, readWorldVelocity, twistReader } from './messages/motion.js';
import { readRange } from './messages/range.js';
import { LIVOX_TYPES, plainType } from './type-names.js';

const IMU = 'sensor_msgs/Imu';
const PRESSURE = 'sensor_msgs/FluidPressure';
export const VECTOR = 'geometry_msgs/Vector3Stamped';
export const ODOMETRY = 'nav_msgs/Odometry';
const JOINTS = 'sensor_msgs/JointState';
const IMAGE = 'sensor_msgs/Image';
const CLOUD = 'sensor_msgs/PointCloud2';

const variantsOf = (name: string): string[] =>
  ['Stamped', 'WithCovarianceStamped', 'WithCovariance', ''].map((ending) => `geometry_msgs/${name}${ending}`);

const POSES = [...variantsOf('Pose'), 'geometry_msgs/TransformStamped', ODOMETRY];

/** The message types that can serve each type of sensor. */
export const MESSAGE_TYPES: Record<SensorType, string[]> = {
  imu: [IMU],
  wheel: [ODOMETRY, JOINTS, ...variantsOf('Twist')],
  gnss: ['sensor_msgs/NavSatFix'],
  camera: [IMAGE, 'sensor_msgs/CompressedImage'],
  lidar: [CLOUD, ...LIVOX_TYPES],
  pose: POSES,
  nonholonomic: [],
  velocity: [ODOMETRY, VECTOR, ...variantsOf('Twist')],
  odometry: [...new Set([ODOMETRY, ...POSES])],
  barometer: [PRESSURE, 'geometry_msgs/PointStamped', ...POSES],
  magnetometer: ['sensor_msgs/MagneticField', VECTOR],
  heading: ['geometry_msgs/QuaternionStamped', IMU, ...POSES],
  range: ['sensor_msgs/Range'],
  laser: ['sensor_msgs/LaserScan'],
};

/** What a message type usually serves as: Odometry is a wheel sensor, though it can be a pose too. */
export const sensorTypeOf = (type: string): SensorType | undefined =>
  (Object.keys(MESSAGE_TYPES) as SensorType[]).find((each) => MESSAGE_TYPES[each].includes(plainType(type)));

function readerFor(
  sensor: string,
  config: SensorConfig,
  type: string,
  half?: ImuHalf,
): (message: never, t: number) => Reading {
  const refuse = (key: string, problem: string, fix: string): never => {
    throw new InputError('bad_rig', `${childPath('sensors', sensor)}.${key}`, problem, fix);
  };
  const types = half ? [IMU, VECTOR] : MESSAGE_TYPES[config.type];
  if (config.type === 'nonholonomic') return refuse('type', 'takes no messages', 'Give it no topic.');
  if (!types.includes(type)) {
    const problem = `holds ${type || 'messages without a type'}, which cannot serve a sensor of the type ${config.type}`;
    refuse(topicKeyOf(half), problem, `Name a topic of ${types.slice(0, 4).join(' or ')}.`);
  }
  switch (config.type) {
    case 'imu':
      return half ? halfReader(half) : fromImu;
    case 'gnss':
      return readFix;
    case 'camera':
      return type === IMAGE ? imageReader(config) : fromCompressedImage;
    case 'lidar':
      return type === CLOUD ? fromCloud : fromLivox;
    case 'pose':
      return poseReader(config);
    case 'velocity':
      return config.twistFrame === 'world' ? readWorldVelocity : readVelocity;
    case 'odometry':
      return readOdometry;
    case 'barometer':
      return type === PRESSURE ? readPressure : readAltitude;
    case 'magnetometer':
      return readField;
    case 'heading':
      return readHeading;
    case 'range':
      return readRange;
    case 'laser':
      return readLaserScan;
    case 'wheel': {
      const inputs = type === JOINTS ? ['wheelRates'] : ['twist', 'speed'];
      if (!inputs.includes(config.input))
        refuse('input', `is ${config.input}, which ${type} does not hold`, `Set it to ${inputs.join(' or ')}.`);
      return type === JOINTS ? jointReader(config) : twistReader(config);
    }
  }
}

/**
 * One for each sensor, since it may remember earlier messages. Throws an InputError if the type cannot serve the sensor.
 * The converter throws one for a bad message, and returns nothing for a message that is not meant for the sensor.
 * Its packets have yet to pass the rig's packet checker.
 */
export function converterFor(
  sensor: string,
  config: SensorConfig,
  type: string,
  half?: ImuHalf,
): (message: unknown, receivedAt: number) => Packet | undefined {
  const read = readerFor(sensor, config, plainType(type), half);
  return (message, receivedAt) => {
    try {
      const t = stampOf(message) ?? receivedAt;
      const reading = read(message as never, t);
      return reading && ({ sensor, t, ...reading } as Packet);
    } catch (error) {
      // The sender's definition decides which fields a message has, whatever its type is called.
      if (!(error instanceof TypeError || error instanceof RangeError)) throw error;
      throw badMessage(`does not have the fields of ${plainType(type)}`, 'Publish the standard message.');
    }
  };
}
