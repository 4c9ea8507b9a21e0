// What people call their topics and frames.
export const word = (words: string): RegExp => new RegExp(`(^|[/_])(${words})([/_\\d]|$)`, 'i');

/** A topic as it is compared: image_transport's ending, and slashes at its ends, make no difference. */
export const baseTopic = (topic: string): string =>
  topic.replace(/\/compressed$|\.csv$/i, '').replace(/^\/|[/\\]$/g, '');

const FRONT_ENDS = 'lio|loam|vio|vins|visual|icp';
const FILTERS = 'filtered|ekf|ukf|fused|combined|amcl|slam|mins|estimated?';

export const ESTIMATE = word(`${FILTERS}|${FRONT_ENDS}`);
export const FILTER = word(FILTERS);
export const REFERENCE = word('ground_?truth|truth|gt');
export const COMMAND = word('cmd|command|goal|setpoint|target|initialpose');
export const NOT_WHEELS = word('gps|gnss|fix|navsat|ins|imu|camera|laser|lidar|mavros|vicon|mocap|vrpn');
export const WHEELS = word('wheels?|encoders?|controller|diff|drive');
export const MOTION_CAPTURE = word('vicon|mocap|optitrack|vrpn|qualisys');
export const DERIVED_CLOUD = word('depth|map|registered|downsampled|ground|obstacles?');
export const GNSS = word('gps|gnss|fix|navsat');
/** Devices that measure a velocity in their own axes. */
export const VELOCIMETER = word('dvl|flow|px4flow|radar');
/** Devices and programs that track a pose of their own. */
export const TRACKER = word(`${FRONT_ENDS}|vo|stereo|camera|t265|zed|laser|lidar`);
export const ACCELEROMETER = word('acc|accel|accelerometer|acceleration');
/** Of a bare vector: one sensor of an IMU, but not its bias. */
export const IMU_HALF = new RegExp(
  `^(?!.*bias).*(${ACCELEROMETER.source}|${word('gyro|gyroscope|angular_vel(ocity)?').source})`,
  'i',
);
/** MAVROS has the receiver's own fixes beside it, on global_position/raw/fix. */
export const AUTOPILOT_POSITION = /(^|\/)global_position\/global$/;
export const SPEED = word('vel|velocity|dvl');
export const COMPASS = word('mag|magnetic|magnetometer|compass');
export const HEADING = word('heading|navheading|yaw|compass');
export const BAROMETER = word('baro|barometer|altimeter|pressure|depth');
export const UNDER_WATER = word('depth|water|bar30|bar100|ms5837');
export const ANCHORS = word('uwb|anchors?|beacons?|dwm|decawave');

const WORLD_FRAME = /(^|\/)(map|odom|world|earth|utm)$/;

export const isWorldFrame = (frame = ''): boolean => WORLD_FRAME.test(frame);
