// PX4's messages as ROS's. A body's axes turn from forward, right, down to forward, left, up, and the world's from NED to ENU.
import type { Vector } from '../ros/messages/common.js';
import type { Fields } from './catalog.js';

/** A ROS message without its header, and the seconds by which its measurement precedes its sample time. */
export type Converted = { earlier?: number } & Record<string, unknown>;

const MICROSECOND = 1e-6;
const GAUSS = 1e-4;
/** PX4 gave hPa in sensor_baro before it gave Pa. No air has fewer Pa, or more hPa. */
const MOST_HECTOPASCAL = 2000;
/** Of a distance sensor's orientation. */
const FACING_DOWN = 25;

/** The first of the fields that the message has, since versions name them differently. Else NaN. */
const numberOf = (fields: Fields, ...names: string[]): number =>
  Number(names.map((name) => fields[name]).find((value) => value !== undefined));

/** An array, or else separate fields. */
function listOf(fields: Fields, name: string, ...separate: string[]): number[] {
  const list = fields[name];
  return Array.isArray(list) ? list.map(Number) : separate.map((each) => numberOf(fields, each));
}

export const fromFrd = ([x, y, z]: number[], k = 1): Vector => ({ x: k * x, y: -k * y, z: -k * z });
const fromNed = ([north, east, down]: number[]): Vector => ({ x: east, y: north, z: -down });

/** A covariance with these standard deviations first on its diagonal. */
const diagonal = (size: number, sigmas: number[]): number[] =>
  Array.from({ length: size * size }, (_, k) => sigmas[k / (size + 1)] ** 2 || 0);

/** When it was measured, if the message says so, and else when it was published. */
export const sampleTime = (fields: Fields): number =>
  (numberOf(fields, 'timestamp_sample') || numberOf(fields, 'timestamp')) * MICROSECOND;

/** Its rates are means over a span that ends at its stamp. */
export const combinedImu = (fields: Fields): Converted => ({
  earlier: (numberOf(fields, 'gyro_integral_dt') * MICROSECOND) / 2,
  angular_velocity: fromFrd(listOf(fields, 'gyro_rad')),
  linear_acceleration: fromFrd(listOf(fields, 'accelerometer_m_s2')),
});

export function integratedImu(fields: Fields): Converted {
  const [turning, moving] = ['delta_angle_dt', 'delta_velocity_dt'].map(
    (name) => numberOf(fields, name, 'dt') * MICROSECOND,
  );
  return {
    earlier: turning / 2,
    angular_velocity: fromFrd(listOf(fields, 'delta_angle'), 1 / turning),
    linear_acceleration: fromFrd(listOf(fields, 'delta_velocity'), 1 / moving),
  };
}

/** NavSatStatus for each fix_type: none, none, 2D, 3D, differential, RTK float, RTK fixed. Later ones are not measured. */
const STATUS = [-1, -1, 0, 0, 1, 2, 2];
const FIX_2D = 2;

const statusOf = (fields: Fields): number => STATUS.at(numberOf(fields, 'fix_type')) ?? -1;

export function fix(fields: Fields): Converted {
  const scaled = (name: string, old: string, unit: number): number =>
    name in fields ? numberOf(fields, name) : numberOf(fields, old) / unit;
  // Some drivers leave the ellipsoid's height at 0.
  const height = scaled('altitude_ellipsoid_m', 'alt_ellipsoid', 1e3) || scaled('altitude_msl_m', 'alt', 1e3);
  const [eph, epv] = [numberOf(fields, 'eph'), numberOf(fields, 'epv')];
  return {
    status: { status: statusOf(fields) },
    // Without a fix, the message keeps an old place.
    latitude: statusOf(fields) < 0 ? NaN : scaled('latitude_deg', 'lat', 1e7),
    longitude: scaled('longitude_deg', 'lon', 1e7),
    altitude: fields.fix_type === FIX_2D ? NaN : height,
    position_covariance: diagonal(3, [eph, eph, epv]),
    position_covariance_type: 2,
  };
}

const twist = (linear: Vector, sigmas: number[] = []): Converted => ({
  twist: { twist: { linear, angular: { x: 0, y: 0, z: 0 } }, covariance: diagonal(6, sigmas) },
});

export const hasVelocity = (fields: Fields): boolean =>
  Boolean(fields.vel_ned_valid) && statusOf(fields) >= 0 && fields.fix_type !== FIX_2D;

export function fixVelocity(fields: Fields): Converted {
  // Despite its name, a standard deviation.
  const sigma = numberOf(fields, 's_variance_m_s');
  const ned = ['vel_n_m_s', 'vel_e_m_s', 'vel_d_m_s'].map((name) => numberOf(fields, name));
  return twist(fromNed(ned), [sigma, sigma, sigma]);
}

export const hasHeading = (fields: Fields): boolean => Number.isFinite(fields.heading) && statusOf(fields) >= 0;

/** Of the body, by two antennas: clockwise from north. */
export function fixHeading(fields: Fields): Converted {
  const yaw = Math.PI / 2 - numberOf(fields, 'heading');
  return { quaternion: { x: 0, y: 0, z: Math.sin(yaw / 2), w: Math.cos(yaw / 2) } };
}

export function pressure(fields: Fields): Converted {
  const value = numberOf(fields, 'baro_pressure_pa', 'pressure');
  return { fluid_pressure: value < MOST_HECTOPASCAL ? 100 * value : value };
}

export const field = (fields: Fields): Converted => ({
  magnetic_field: fromFrd(listOf(fields, 'magnetometer_ga'), GAUSS),
});

export function seesGround(fields: Fields): boolean {
  const [distance, least, most] = ['current_distance', 'min_distance', 'max_distance'].map((name) =>
    numberOf(fields, name),
  );
  return fields.orientation === FACING_DOWN && fields.signal_quality !== 0 && distance > least && distance < most;
}

export const distance = (fields: Fields): Converted => ({
  point: { x: 0, y: 0, z: numberOf(fields, 'current_distance') },
});

/** The flow that turning does not explain, times the distance. NaN without a gyro or a distance. */
function flowVelocity(fields: Fields): { span: number; forward: number; right: number } {
  const span = numberOf(fields, 'integration_timespan_us', 'integration_timespan') * MICROSECOND;
  const flow = listOf(fields, 'pixel_flow', 'pixel_flow_x_integral', 'pixel_flow_y_integral');
  const turn = listOf(fields, 'delta_angle', 'gyro_x_rate_integral', 'gyro_y_rate_integral');
  const range = numberOf(fields, 'distance_m', 'ground_distance_m');
  const k = range > 0 ? range / span : NaN;
  return { span, forward: k * (flow[1] - turn[1]), right: -k * (flow[0] - turn[0]) };
}

export function hasFlow(fields: Fields): boolean {
  const { forward, right } = flowVelocity(fields);
  return numberOf(fields, 'quality') > 0 && Number.isFinite(forward + right);
}

export function flow(fields: Fields): Converted {
  const { span, forward, right } = flowVelocity(fields);
  return { earlier: span / 2, ...twist(fromFrd([forward, right, NaN])) };
}

const positionOf = (fields: Fields): number[] => listOf(fields, 'position', 'x', 'y', 'z');

export const hasPose = (fields: Fields): boolean =>
  [...positionOf(fields), listOf(fields, 'q')[0]].every(Number.isFinite);

export function pose(fields: Fields): Converted {
  const [w, x, y, z] = listOf(fields, 'q').map((part) => part * Math.SQRT1_2);
  // q_enu_ned · q · q_frd_flu, which are half turns about (1, 1, 0) and about x.
  const orientation = { x: x + y, y: x - y, z: w - z, w: w + z };
  return { pose: { position: fromNed(positionOf(fields)), orientation } };
}
