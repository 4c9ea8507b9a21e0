import type { EnuFrame } from '../../../math/geodesy.js';
import { type Vec3, vec3 } from '../../../math/vec3.js';
import { type GnssConfig, type GnssFixPacket, type GnssPacket, hasFix } from '../../../protocol/sensors/gnss.js';
import type { RigContext } from '../../context/rig-context.js';
import type { Fix } from '../../fusion/position-model.js';

/** The floor on a fix's sigma, in metres. No receiver is better, whatever it reports. */
const SMALLEST_SIGMA = 0.005;
/** A fix with a sigma of more metres than this is too poor to become the origin. */
const ORIGIN_SIGMA = 100;
/** The sigma of a height that is a guess, in metres. A day of such fixes leaves the height unknown. */
const UNMEASURED_SIGMA = 1e6;

type GeodeticPacket = Exclude<GnssFixPacket, { enu: Vec3 }>;

const onAxis = (value: number | Vec3, axis: number): number => (typeof value === 'number' ? value : value[axis]);

/** Whether the packet is a fix without a height. An NMEA driver sends one for each sentence that has none. */
export const hasNoHeight = (packet: GnssPacket): boolean =>
  hasFix(packet) && (packet.fix === '2d' || (!('enu' in packet) && packet.alt === undefined));

/** The first good fix becomes the origin if there is none, and the first usable height becomes that origin's. */
function frameFor({ lat, lon, alt = 0 }: GeodeticPacket, lacksHeight: boolean, context: RigContext): EnuFrame {
  const { enu, memory } = context;
  if (!enu) return context.adoptOrigin({ lat, lon, alt }, lacksHeight);
  return memory.lacksOriginHeight && !lacksHeight ? context.adoptOrigin({ ...enu.origin, alt }, false) : enu;
}

/** Far from the origin, east and north depend on the height. The level frame's height stands in for a missing one. */
function placeOf(packet: GnssFixPacket, lacksHeight: boolean, context: RigContext): Vec3 {
  if ('enu' in packet) {
    const [east, north, up] = packet.enu;
    return [east, north, packet.fix === '2d' && context.memory.level ? context.level.centre[2] : up];
  }
  const frame = frameFor(packet, lacksHeight, context);
  const alt = (lacksHeight ? undefined : packet.alt) ?? frame.toGeodetic(context.level.centre).alt;
  return frame.toEnu({ lat: packet.lat, lon: packet.lon, alt });
}

/** The packet as a fix in ENU; undefined if it holds no usable fix. */
export function fixOf(packet: GnssPacket, config: GnssConfig, context: RigContext): Fix | undefined {
  if (!hasFix(packet) || context.isMapUnanchored) return undefined;
  const lacksHeight = !config.useHeight || hasNoHeight(packet);
  const sigmas = [0, 1, 2].map((axis) => {
    const stated = (packet.sigma?.[axis] ?? 0) * onAxis(config.sigmaScale, axis) || onAxis(config.noise, axis);
    return axis === 2 && lacksHeight ? UNMEASURED_SIGMA : Math.max(stated, SMALLEST_SIGMA);
  });
  const sigma = vec3(sigmas);
  if (!('enu' in packet) && !context.enu && Math.max(sigma[0], sigma[1]) > ORIGIN_SIGMA) return undefined;
  return { enu: placeOf(packet, lacksHeight, context), sigma, lacksHeight };
}
