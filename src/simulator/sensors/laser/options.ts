import { checkRange } from '../../../protocol/check-range.js';
import { LONGEST_SWEEP } from '../../../protocol/sensors/lidar.js';
import { InputError, quote } from '../../../protocol/input-error.js';

export interface LaserOptions {
  /** Ranges in one scan. */
  beams?: number;
  /** The field of view, radians, centred on the x axis. */
  fov?: number;
  /** Seconds that the field of view takes. The default is its share of a turn in one period; 0 gives scans without skew. */
  sweep?: number;
  /** false sends the same ranges without `timeIncrement`, stamped at the middle of the sweep. */
  pointTimes?: boolean;
  /** The share of beams that give no return although they hit something. */
  missRate?: number;
}

export type LaserSettings = Required<LaserOptions>;

const FULL_TURN = 2 * Math.PI;

export const laserDefaults = (rate: number, fov = FULL_TURN): LaserSettings => ({
  beams: 360,
  fov,
  sweep: Math.min(fov / FULL_TURN / rate, LONGEST_SWEEP),
  pointTimes: true,
  missRate: 0,
});

export function checkLaserSettings(settings: LaserSettings, path: (key: string) => string): void {
  const refuse = (key: keyof LaserSettings, fix: string): never => {
    throw new InputError('bad_config', path(key), `is ${quote(settings[key])}`, fix);
  };
  checkRange(path('beams'), settings.beams, 2, 8192);
  if (!Number.isInteger(settings.beams)) refuse('beams', 'Give a whole number.');
  checkRange(path('fov'), settings.fov, 0.01, 6.2832);
  checkRange(path('sweep'), settings.sweep, 0, LONGEST_SWEEP);
  checkRange(path('missRate'), settings.missRate, 0, 1);
  if (typeof settings.pointTimes !== 'boolean') refuse('pointTimes', 'Give true or false.');
}
