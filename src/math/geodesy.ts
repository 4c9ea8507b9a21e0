import { apply, applyTransposed, column, fromColumns, type Mat3, transpose } from './mat3.js';
import { type Transform, transformPoint } from './se3.js';
import { sub, type Vec3 } from './vec3.js';

/** Degrees, and metres above the WGS84 ellipsoid. */
export interface Geodetic {
  lat: number;
  lon: number;
  alt: number;
}

const SEMI_MAJOR = 6378137;
const FLATTENING = 1 / 298.257223563;
const SEMI_MINOR = SEMI_MAJOR * (1 - FLATTENING);
const ECCENTRICITY_SQUARED = FLATTENING * (2 - FLATTENING);
const RADIANS = Math.PI / 180;

/** rad/s */
export const EARTH_RATE = 7.292115e-5;

export function toEcef({ lat, lon, alt }: Geodetic): Vec3 {
  const sinLat = Math.sin(lat * RADIANS);
  const primeVertical = SEMI_MAJOR / Math.sqrt(1 - ECCENTRICITY_SQUARED * sinLat * sinLat);
  const fromAxis = (primeVertical + alt) * Math.cos(lat * RADIANS);
  const z = (primeVertical * (1 - ECCENTRICITY_SQUARED) + alt) * sinLat;
  return [fromAxis * Math.cos(lon * RADIANS), fromAxis * Math.sin(lon * RADIANS), z];
}

/** Bowring's formula: good to micrometres at the heights that robots reach. */
export function fromEcef([x, y, z]: Vec3): Geodetic {
  const fromAxis = Math.sqrt(x * x + y * y);
  const reduced = Math.atan2(z * SEMI_MAJOR, fromAxis * SEMI_MINOR);
  const lat = Math.atan2(
    z + (ECCENTRICITY_SQUARED / (1 - ECCENTRICITY_SQUARED)) * SEMI_MINOR * Math.sin(reduced) ** 3,
    fromAxis - ECCENTRICITY_SQUARED * SEMI_MAJOR * Math.cos(reduced) ** 3,
  );
  const sinLat = Math.sin(lat);
  const alt =
    fromAxis * Math.cos(lat) + z * sinLat - SEMI_MAJOR * Math.sqrt(1 - ECCENTRICITY_SQUARED * sinLat * sinLat);
  return { lat: lat / RADIANS, lon: Math.atan2(y, x) / RADIANS, alt };
}

/** The east-north-up frame that touches the ellipsoid under `origin`. */
export class EnuFrame {
  readonly #T_ecef_enu: Transform;

  constructor(readonly origin: Geodetic) {
    const [sinLat, cosLat] = [Math.sin(origin.lat * RADIANS), Math.cos(origin.lat * RADIANS)];
    const [sinLon, cosLon] = [Math.sin(origin.lon * RADIANS), Math.cos(origin.lon * RADIANS)];
    const east: Vec3 = [-sinLon, cosLon, 0];
    const north: Vec3 = [-sinLat * cosLon, -sinLat * sinLon, cosLat];
    const up: Vec3 = [cosLat * cosLon, cosLat * sinLon, sinLat];
    this.#T_ecef_enu = { R: fromColumns(east, north, up), p: toEcef(origin) };
  }

  toEnu(place: Geodetic): Vec3 {
    return apply(transpose(this.#T_ecef_enu.R), sub(toEcef(place), this.#T_ecef_enu.p));
  }

  toGeodetic(enu: Vec3): Geodetic {
    return fromEcef(transformPoint(this.#T_ecef_enu, enu));
  }

  get R_enu_ecef(): Mat3 {
    return transpose(this.#T_ecef_enu.R);
  }

  /** The Earth's angular velocity in this frame. */
  get earthRate(): Vec3 {
    return applyTransposed(this.#T_ecef_enu.R, [0, 0, EARTH_RATE]);
  }

  /** The direction of up at a point of this frame. */
  upAt(enu: Vec3): Vec3 {
    const there = new EnuFrame(this.toGeodetic(enu));
    return applyTransposed(this.#T_ecef_enu.R, column(there.#T_ecef_enu.R, 2));
  }
}
