// Which of PX4's topics serve a sensor, and where its parameters place them.
import type { Role } from '../ros/storage/block.js';
import type { Fields } from './catalog.js';
import * as px4 from './messages.js';

/** One sensor's part of a topic. */
export interface View {
  /** After the topic's name, if the topic has more than one. */
  ending?: string;
  type: string;
  frame: string;
  role: Role;
  convert(fields: Fields): px4.Converted;
  /** Whether a message measured this. */
  has?(fields: Fields): boolean;
  /** The parameter with the milliseconds by which its stamps are late. */
  delay?: string;
}

const TWIST = 'geometry_msgs/TwistWithCovarianceStamped';
const POSE = 'geometry_msgs/PoseStamped';

const imu = (convert: View['convert']): View[] => [
  { type: 'sensor_msgs/Imu', frame: 'imu', role: { type: 'imu' }, convert },
];

const antenna = { frame: 'gps', delay: 'EKF2_GPS_DELAY' };
const RECEIVER: View[] = [
  { ...antenna, type: 'sensor_msgs/NavSatFix', role: { type: 'gnss' }, convert: px4.fix },
  {
    ...antenna,
    ending: 'velocity',
    type: TWIST,
    role: { type: 'velocity', isInWorld: true },
    convert: px4.fixVelocity,
    has: px4.hasVelocity,
  },
  {
    ...antenna,
    ending: 'heading',
    frame: 'base_link',
    type: 'geometry_msgs/QuaternionStamped',
    role: { type: 'heading' },
    convert: px4.fixHeading,
    has: px4.hasHeading,
  },
];

const BAROMETER: View[] = [
  {
    type: 'sensor_msgs/FluidPressure',
    frame: 'imu',
    role: { type: 'barometer' },
    convert: px4.pressure,
    delay: 'EKF2_BARO_DELAY',
  },
];

const FLOW: View[] = [
  {
    type: TWIST,
    frame: 'flow',
    role: { type: 'velocity' },
    convert: px4.flow,
    has: px4.hasFlow,
    delay: 'EKF2_OF_DELAY',
  },
];

const tracker = { type: POSE, frame: 'vision', convert: px4.pose, has: px4.hasPose, delay: 'EKF2_EV_DELAY' };

const ABOVE_GROUND =
  'It is the distance to the ground along a beam that tilts with the vehicle. Use it for level flight over a flat floor.';

export const VIEWS = new Map<string, View[]>([
  ['sensor_combined', imu(px4.combinedImu)],
  ['vehicle_imu', imu(px4.integratedImu)],
  ['vehicle_gps_position', RECEIVER],
  ['sensor_gps', RECEIVER],
  ['vehicle_air_data', BAROMETER],
  ['sensor_baro', BAROMETER],
  [
    'vehicle_magnetometer',
    [
      {
        type: 'sensor_msgs/MagneticField',
        frame: 'imu',
        role: { type: 'magnetometer' },
        convert: px4.field,
        delay: 'EKF2_MAG_DELAY',
      },
    ],
  ],
  ['vehicle_optical_flow', FLOW],
  ['optical_flow', FLOW],
  [
    'distance_sensor',
    [
      {
        type: 'geometry_msgs/PointStamped',
        frame: 'range',
        role: { type: 'barometer', leftOut: ABOVE_GROUND },
        convert: px4.distance,
        has: px4.seesGround,
        delay: 'EKF2_RNG_DELAY',
      },
    ],
  ],
  ['vehicle_visual_odometry', [{ ...tracker, role: { type: 'odometry' } }]],
  ['vehicle_mocap_odometry', [{ ...tracker, role: { type: 'pose' } }]],
]);

/** The topic on which PX4 passes on what it takes from another. */
export const PASSED_ON = new Map([['sensor_gps', 'vehicle_gps_position']]);

/** The start of the parameters that place each frame on the body. */
const PLACES = {
  imu: 'EKF2_IMU_POS',
  gps: 'EKF2_GPS_POS',
  flow: 'EKF2_OF_POS',
  range: 'EKF2_RNG_POS',
  vision: 'EKF2_EV_POS',
};

/** As a TFMessage. A sensor whose parameters were left at 0 is not placed, so a draft calibrates its mount. */
export function transformsOf(parameters: Map<string, number>): object {
  const transforms = Object.entries(PLACES).flatMap(([frame, start]) => {
    // They are float32, and were typed with few digits.
    const place = ['X', 'Y', 'Z'].map((axis) => Number((parameters.get(`${start}_${axis}`) ?? 0).toPrecision(6)));
    if (frame !== 'imu' && !place.some(Boolean)) return [];
    const transform = { translation: px4.fromFrd(place), rotation: { x: 0, y: 0, z: 0, w: 1 } };
    return { header: { frame_id: 'base_link' }, child_frame_id: frame, transform };
  });
  return { transforms };
}
