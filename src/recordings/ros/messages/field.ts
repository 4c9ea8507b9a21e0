import { measured, type Reading, type Vector, xyz } from './common.js';

interface MagneticField {
  magnetic_field: Vector;
  vector?: Vector;
}

/** Drivers of an IMU that has no compass send zeros, and no place on Earth has that field. */
export function readField(message: MagneticField): Reading {
  const field = xyz(message.vector ?? message.magnetic_field).map(measured);
  return { field: field.every((value) => value === 0) ? null : field };
}
