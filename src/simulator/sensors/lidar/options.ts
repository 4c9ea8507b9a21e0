import { checkRange } from '../../../protocol/check-range.js';
import { LONGEST_SWEEP } from '../../../protocol/sensors/lidar.js';
import { InputError, quote } from '../../../protocol/input-error.js';

export interface LidarOptions {
  /** Rays that fire together, one above the other. */
  beams?: number;
  /** Firings in one turn. */
  columns?: number;
  /** The elevations of the lowest and the highest beam, radians. */
  verticalFov?: readonly [number, number];
  /** Seconds that one turn takes. The default is the whole period; 0 gives scans without motion distortion. */
  sweep?: number;
  /** false sends the same points without `times`, stamped at the middle of the sweep. */
  pointTimes?: boolean;
}

export type LidarSettings = Required<LidarOptions>;

export const lidarDefaults = (rate: number): LidarSettings => ({
  beams: 16,
  columns: 200,
  verticalFov: [-Math.PI / 12, Math.PI / 12],
  sweep: Math.min(1 / rate, LONGEST_SWEEP),
  pointTimes: true,
});

export function checkLidarSettings(settings: LidarSettings, path: (key: string) => string): void {
  const refuse = (key: keyof LidarSettings, fix: string): never => {
    throw new InputError('bad_config', path(key), `is ${quote(settings[key])}`, fix);
  };
  checkRange(path('beams'), settings.beams, 1, 512);
  checkRange(path('columns'), settings.columns, 1, 8192);
  for (const key of ['beams', 'columns'] as const)
    if (!Number.isInteger(settings[key])) refuse(key, 'Give a whole number.');
  if (!Array.isArray(settings.verticalFov)) refuse('verticalFov', 'Give [lowest, highest] in radians.');
  const [lowest, highest] = settings.verticalFov;
  checkRange(`${path('verticalFov')}[0]`, lowest, -Math.PI / 2, Math.PI / 2);
  checkRange(`${path('verticalFov')}[1]`, highest, lowest, Math.PI / 2);
  checkRange(path('sweep'), settings.sweep, 0, LONGEST_SWEEP);
  if (typeof settings.pointTimes !== 'boolean') refuse('pointTimes', 'Give true or false.');
}
