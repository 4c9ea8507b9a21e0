import { type Vec3, vec3 } from '../../../math/vec3.js';
import { VELOCITY_AXES, type VelocityConfig, type VelocityPacket } from '../../../protocol/sensors/velocity.js';
import { nameOf, reorder } from '../../../protocol/signed-names.js';
import type { Values } from '../reading-queue.js';

/** The floor on a reading's sigma, in m/s. */
const SMALLEST_SIGMA = 1e-3;

/** The packet on the axes that the rig lists; undefined if it has a value on none of them. */
export function readingOf(packet: VelocityPacket, { axes, noise, worldAxes }: VelocityConfig): Values | undefined {
  let { velocity, sigma } = packet;
  if (worldAxes) {
    velocity &&= reorder(velocity, worldAxes);
    sigma &&= reorder(sigma, worldAxes.map(nameOf));
  }
  const values = VELOCITY_AXES.map((name, i) => (axes.includes(name) ? (velocity?.[i] ?? NaN) : NaN));
  if (values.every(Number.isNaN)) return undefined;
  const sigmas = values.map((_, i) => (sigma?.[i] ?? 0) || (typeof noise === 'number' ? noise : noise[i]));
  return { values, variances: sigmas.map((each) => Math.max(each, SMALLEST_SIGMA) ** 2) };
}

/** Whether x or y was measured. A reading of the climb alone says nothing of how the robot moves over the ground. */
export const hasHorizontal = ({ values }: Values): boolean => !values.slice(0, 2).every(Number.isNaN);

/** The velocity, with 0 on the axes that were not measured. */
export const zeroFilled = ({ values }: Values): Vec3 => vec3(values.map((value) => value || 0));

/** The largest sigma of the axes that were measured. */
export const worstSigmaOf = ({ values, variances }: Values): number =>
  Math.sqrt(Math.max(...variances.filter((_, i) => !Number.isNaN(values[i]))));
