import { type MagneticField, magneticFieldAt } from '../../math/magnetic-field.js';
import { applyTransposed } from '../../math/mat3.js';
import { add, type Vec3 } from '../../math/vec3.js';
import type { MagnetometerConfig, MagnetometerPacket } from '../../protocol/sensors/magnetometer.js';
import { noisy, type SensorSimulator, type World } from './simulator.js';

/** For a rig that does not say where it is: about the field at 45° north. */
const MID_LATITUDE: MagneticField = { horizontal: 22e-6, up: -42e-6, declination: 0 };

/** East, north and up. */
function earthField(config: MagnetometerConfig, { rig, startTime }: World): Vec3 {
  const { horizontal, up, declination } = rig.origin ? magneticFieldAt(rig.origin, startTime) : MID_LATITUDE;
  const bearing = config.declination ?? declination;
  return [horizontal * Math.sin(bearing), horizontal * Math.cos(bearing), up];
}

export const magnetometerSimulator: SensorSimulator<MagnetometerConfig, MagnetometerPacket> = {
  rate: 20,
  reader(config, { world, noise }) {
    const field = earthField(config, world);
    return ({ R }) => ({ field: [...noisy(add(applyTransposed(R, field), config.hardIron), config.noise, noise)] });
  },
};
