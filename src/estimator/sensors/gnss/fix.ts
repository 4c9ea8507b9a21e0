import { type Vec3, vec3 } from '../../../math/vec3.js';
import { type GnssConfig, type GnssPacket, hasFix } from '../../../protocol/sensors/gnss.js';
import type { Session } from '../../session.js';

export interface Fix {
  enu: Vec3;
  sigma: Vec3;
}

/** Metres. No receiver is better, whatever it says. */
const SMALLEST_SIGMA = 0.005;
/** A fix that is less sure than this is too poor to become the origin. */
const ORIGIN_SIGMA = 100;
const UNMEASURED_SIGMA = 1000;

/** The packet in the ENU frame, whose origin it becomes if there is none. Undefined if it holds no usable fix. */
export function fixOf(packet: GnssPacket, { noise }: GnssConfig, session: Session): Fix | undefined {
  if (!hasFix(packet)) return undefined;
  const sigmas = [0, 1, 2].map((axis) => {
    const stated = packet.sigma?.[axis] || (typeof noise === 'number' ? noise : noise[axis]);
    return axis === 2 && packet.fix === '2d' ? UNMEASURED_SIGMA : Math.max(stated, SMALLEST_SIGMA);
  });
  const sigma = vec3(sigmas);
  if ('enu' in packet) return { enu: vec3(packet.enu), sigma };
  if (!session.enu && Math.max(sigma[0], sigma[1]) > ORIGIN_SIGMA) return undefined;
  return { enu: (session.enu ?? session.adoptOrigin(packet)).toEnu(packet), sigma };
}
