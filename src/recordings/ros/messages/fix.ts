import { FARTHEST } from '../../../protocol/fields.js';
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

export function readFix(message: NavSatFix): Reading {
  const { status, latitude: lat, longitude: lon, altitude: alt, position_covariance: covariance } = message;
  if (!Number.isFinite(lat) || !Number.isFinite(lon)) return { fix: false };
  const isStated = message.position_covariance_type !== COVARIANCE_UNKNOWN;
  const sigma = [0, 4, 8].map((k) =>
    isStated && covariance[k] > 0 ? Math.min(Math.sqrt(covariance[k]), FARTHEST) : 0,
  );
  // A fix in two dimensions has NaN as its altitude.
  const place = { lat, lon, ...(Number.isFinite(alt) && { alt }), ...(sigma.some(Boolean) && { sigma }) };
  // The place goes along even without a fix, for a rig that distrusts the status.
  return { ...place, fix: status.status < 0 ? false : status.status };
}
