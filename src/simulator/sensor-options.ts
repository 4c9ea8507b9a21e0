import { checkRange } from '../protocol/check-range.js';
import { suggest } from '../protocol/explain.js';
import { childPath, InputError } from '../protocol/input-error.js';
import type { SensorType } from '../protocol/sensors/index.js';
import { CAMERA_DEFAULTS, type CameraOptions, checkCameraSettings } from './sensors/camera/options.js';
import { checkLaserSettings, laserDefaults, type LaserOptions } from './sensors/laser/options.js';
import { checkLidarSettings, lidarDefaults, type LidarOptions } from './sensors/lidar/options.js';

/** How a sensor behaves, beyond what its rig says. */
export interface SensorOptions extends CameraOptions, LidarOptions, LaserOptions {
  /** Hz. */
  rate?: number;
  /** Seconds from the start to the first measurement. The default is 0 for the IMU, and random for the rest; all cameras share one draw. */
  phase?: number;
  /** Seconds from a measurement to its arrival. */
  delay?: number;
  /** Up to this many further seconds, drawn for each packet, so packets may overtake each other. */
  jitter?: number;
  /** Spans [from, to) without packets, in seconds since the start. */
  outages?: (readonly [number, number])[];
  /** The share of packets that are lost. */
  dropRate?: number;
  /** The true noise over the noise that the rig states. */
  noiseScale?: number;
  /** Whether fixes, velocities and headings carry `sigma` and poses `covariance`, as the rig states them. */
  sigma?: boolean;
  /** The share of a receiver's variance that wanders, over the rig's `wanderSeconds`. The rest is white. */
  wander?: number;
  /** What wheels add to the true turn rate, rad/s. */
  turnBias?: number;
  /** For an IMU with an accelTopic: the accelerometer's `rate` and `phase`. The defaults are the gyro's. */
  accelRate?: number;
  accelPhase?: number;
  /** An IMU's samples arrive this many at a time, in order, and are stamped on arrival. `jitter` is then drawn for each burst. */
  burst?: number;
}

export type SensorSettings = Required<SensorOptions>;

const DEFAULTS = {
  delay: 0,
  jitter: 0,
  outages: [],
  dropRate: 0,
  noiseScale: 1,
  sigma: false,
  wander: 0,
  burst: 1,
  turnBias: 0,
};
const ONLY_FOR: Record<string, SensorType | undefined> = {
  wander: 'gnss',
  turnBias: 'wheel',
  accelRate: 'imu',
  accelPhase: 'imu',
  burst: 'imu',
};

/** The checked options of sensor `name`, with defaults filled in. `phaseShare` is the default phase in periods. */
export function sensorSettings(
  name: string,
  options: SensorOptions,
  { type, rate, phaseShare }: { type: SensorType; rate: number; phaseShare: number },
): SensorSettings {
  const path = (key: string): string => childPath(childPath('sensors', name), key);
  const lidar = lidarDefaults(options.rate ?? rate);
  const laser = laserDefaults(options.rate ?? rate, options.fov);
  const isLaser = type === 'laser';
  const settings: SensorSettings = {
    ...DEFAULTS,
    ...CAMERA_DEFAULTS,
    ...(isLaser ? { ...lidar, ...laser } : { ...laser, ...lidar }),
    rate,
    phase: phaseShare / (options.rate ?? rate),
    accelRate: options.rate ?? rate,
    accelPhase: options.phase ?? 0,
  };
  for (const [key, value] of Object.entries<unknown>({ ...options })) {
    if (!Object.hasOwn(settings, key))
      throw new InputError('bad_config', path(key), 'is not a known key', suggest(key, Object.keys(settings)));
    if (type !== 'camera' && Object.hasOwn(CAMERA_DEFAULTS, key))
      throw new InputError('bad_config', path(key), 'is an option of cameras', 'Remove it.');
    const scanners = [
      ...(Object.hasOwn(lidar, key) ? ['LiDARs'] : []),
      ...(Object.hasOwn(laser, key) ? ['lasers'] : []),
    ];
    if (scanners.length > 0 && !scanners.includes(isLaser ? 'lasers' : type === 'lidar' ? 'LiDARs' : type))
      throw new InputError('bad_config', path(key), `is an option of ${scanners.join(' and ')}`, 'Remove it.');
    if (type !== (ONLY_FOR[key] ?? type))
      throw new InputError('bad_config', path(key), `is an option of the type ${ONLY_FOR[key]}`, 'Remove it.');
    if (value !== undefined) Object.assign(settings, { [key]: value });
  }
  for (const key of ['rate', 'accelRate'] as const) checkRange(path(key), settings[key], 1e-6, 1e6);
  checkRange(path('burst'), settings.burst, 1, 1000);
  checkRange(path('dropRate'), settings.dropRate, 0, 1);
  checkRange(path('wander'), settings.wander, 0, 1);
  checkRange(path('turnBias'), settings.turnBias, -10, 10);
  for (const key of ['phase', 'accelPhase', 'delay', 'jitter', 'noiseScale'] as const)
    checkRange(path(key), settings[key], 0, 1e6);
  settings.outages.forEach((span, i) => checkRange(`${path('outages')}[${i}][1]`, span[1], span[0]));
  checkCameraSettings(settings, path);
  (isLaser ? checkLaserSettings : checkLidarSettings)(settings, path);
  return settings;
}
