import { FARTHEST } from '../../../protocol/fields.js';
import type { GnssConfig } from '../../../protocol/sensors/gnss.js';
import type { Reading } from './common.js';

interface NavSatFix {
  status: { status: number };
  latitude: number;
  longitude: number;
  altitude: number;
  position_covariance: ArrayLike<number>;
  position_covariance_type: number;
}

const COVARIANCE_UNKNOWN = 0;
/** Metres: no place on land is farther from the ellipsoid. */
const UNKNOWN_HEIGHT_SIGMA = 1e4;

export function fixReader({ noise }: GnssConfig): (message: NavSatFix) => Reading {
  const usual = typeof noise === 'number' ? [noise, noise, noise] : noise;
  let alt = 0;
  return (message) => {
    const { status, latitude: lat, longitude: lon, altitude, position_covariance: covariance } = message;
    if (status.status < 0 || !Number.isFinite(lat) || !Number.isFinite(lon)) return { fix: false };
    const isStated = message.position_covariance_type !== COVARIANCE_UNKNOWN;
    const stated = [0, 4, 8].map((k) => (isStated && covariance[k] > 0 ? Math.sqrt(covariance[k]) : 0));
    const sigma = stated.map((value, axis) => Math.min(value || usual[axis], FARTHEST));
    // A fix in two dimensions has NaN as its altitude.
    const hasHeight = Number.isFinite(altitude);
    if (hasHeight) alt = altitude;
    else sigma[2] = UNKNOWN_HEIGHT_SIGMA;
    return { lat, lon, alt, fix: status.status, ...((stated.some(Boolean) || !hasHeight) && { sigma }) };
  };
}
