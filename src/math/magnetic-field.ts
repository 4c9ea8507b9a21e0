// The Earth's magnetic field by the World Magnetic Model.
import geomagnetism from 'geomagnetism';
import type { Geodetic } from './geodesy.js';
import { isUnixTime } from './time.js';

export interface MagneticField {
  /** Tesla. `up` is negative in the north. */
  horizontal: number;
  up: number;
  /** Radians by which magnetic north lies east of true north. */
  declination: number;
}

/** The Unix times that the package's models cover, and the one that stands in for a stamp that is no date. */
const COVERED = { from: Date.UTC(2015, 0) / 1000, to: Date.UTC(2029, 10) / 1000, usual: Date.UTC(2027, 0) / 1000 };
const NANOTESLA = 1e-9;

/** @param stamp seconds. The field changes by about 0.1 degrees a year, so the date matters little. */
export function magneticFieldAt({ lat, lon, alt }: Geodetic, stamp: number): MagneticField {
  const seconds = isUnixTime(stamp) ? Math.min(Math.max(stamp, COVERED.from), COVERED.to) : COVERED.usual;
  const { h, z, decl } = geomagnetism.model(new Date(1000 * seconds)).point([lat, lon, alt / 1000]);
  return { horizontal: h * NANOTESLA, up: -z * NANOTESLA, declination: (decl * Math.PI) / 180 };
}
