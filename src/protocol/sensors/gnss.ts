import Type, { type Static } from 'typebox';
import { checker } from '../checker.js';
import { bounded, closed, FARTHEST, type Filled, geodeticFields, positive, vector } from '../fields.js';
import { childPath, InputError, isRecord } from '../input-error.js';
import { aidingFields, packetFields, type SensorProtocol } from './common.js';

export const GnssConfigSchema = closed({
  type: Type.Literal('gnss'),
  ...aidingFields,
  noise: Type.Optional(
    Type.Union([positive(), vector('East, north, up.', positive())], {
      default: [2, 2, 4],
      description: 'Standard deviation in metres, east, north and up, of fixes that bring no sigma.',
    }),
  ),
  sigmaScale: Type.Optional(
    Type.Union([positive(), vector('East, north, up.', positive())], {
      default: 1,
      description: 'A factor on the sigma that fixes bring, for a receiver that states too little or too much.',
    }),
  ),
  useHeight: Type.Optional(
    Type.Boolean({ default: true, description: 'false fuses only east and north, for a receiver with a poor height.' }),
  ),
  useStatus: Type.Optional(
    Type.Boolean({
      description:
        "false uses a packet's place even if it says that there is no fix, for a driver that never sets that.",
    }),
  ),
  wanderSeconds: Type.Optional(
    Type.Number({
      default: 20,
      minimum: 0,
      maximum: 3600,
      description:
        'The correlation time of its error, once its fixes show that the error persists. 0 takes it as white.',
    }),
  ),
});
export type GnssConfig = Filled<Static<typeof GnssConfigSchema>, 'useStatus'>;

const FixSchema = Type.Union(
  [Type.Boolean(), Type.Enum(['none', '2d', '3d', 'dgps', 'rtkFloat', 'rtkFixed']), Type.Integer({ minimum: -2 })],
  { description: 'The kind of fix; a number is a ROS NavSatStatus. false, "none" and negative numbers mean no fix.' },
);

const qualityFields = {
  sigma: Type.Optional(
    vector(
      "Standard deviation in metres, east, north and up. 0 means unknown: the rig's noise applies.",
      Type.Number({ minimum: 0, maximum: FARTHEST }),
    ),
  ),
  fix: Type.Optional(FixSchema),
};

const GeodeticPacketSchema = Type.Object({
  ...packetFields,
  ...geodeticFields,
  alt: Type.Optional(
    Type.With(geodeticFields.alt, {
      description: 'Metres above the WGS84 ellipsoid. A fix without it, or with null or NaN, has no height.',
    }),
  ),
  ...qualityFields,
});
const EnuPacketSchema = Type.Object({
  ...packetFields,
  enu: vector(
    'Metres east, north and up of the origin. With null or NaN as up, the fix has no height.',
    bounded(FARTHEST),
  ),
  ...qualityFields,
});
const NoFixPacketSchema = Type.Object({ ...packetFields, fix: FixSchema });
export type GnssFixPacket = Static<typeof GeodeticPacketSchema> | Static<typeof EnuPacketSchema>;
export type GnssPacket = GnssFixPacket | Static<typeof NoFixPacketSchema>;

const meansNoFix = (fix: unknown): boolean => fix === false || fix === 'none' || (typeof fix === 'number' && fix < 0);

/** Receivers without a fix say so, or report latitude and longitude 0. */
export const hasFix = (packet: GnssPacket): packet is GnssFixPacket =>
  !meansNoFix(packet.fix) && !('lat' in packet && !('enu' in packet) && packet.lat === 0 && packet.lon === 0);

const checkGeodetic = checker(GeodeticPacketSchema, 'bad_packet');
const checkEnu = checker(EnuPacketSchema, 'bad_packet');
const checkNoFix = checker(NoFixPacketSchema, 'bad_packet');

const isUnknown = (value: unknown): boolean => value === null || Number.isNaN(value);
const lacksUp = (values: unknown): values is unknown[] => Array.isArray(values) && isUnknown(values[2]);

/** The packet without the null or NaN by which drivers say that a height, or a sigma, is unknown. */
function withoutUnknowns(packet: Record<string, unknown>): Record<string, unknown> {
  const { alt, enu, sigma } = packet;
  const lacksSigma = Array.isArray(sigma) && sigma.some(isUnknown);
  if (!isUnknown(alt) && !lacksUp(enu) && !lacksSigma) return packet;
  const known = { ...packet };
  if (isUnknown(alt)) delete known.alt;
  if (lacksUp(enu)) Object.assign(known, { enu: enu.with(2, 0), fix: '2d' });
  if (lacksSigma) known.sigma = sigma.map((value: unknown) => (isUnknown(value) ? 0 : value));
  return known;
}

/** A height under another name would be lost without a word. */
function refuseMisnamedHeight(packet: Record<string, unknown>, path = ''): void {
  const key = packet.alt === undefined && ['altitude', 'height', 'elevation'].find((name) => name in packet);
  if (key)
    throw new InputError(
      'bad_packet',
      childPath(path, 'alt'),
      'is missing',
      `Rename ${key} to alt, in metres above the WGS84 ellipsoid.`,
    );
}

function checkPacket(packet: unknown, path?: string): GnssPacket {
  if (!isRecord(packet)) return checkGeodetic(packet, path);
  // Without a fix, drivers send anything as the place, NaN included.
  if (meansNoFix(packet.fix)) return checkNoFix(packet, path);
  if ('enu' in packet) return checkEnu(withoutUnknowns(packet), path);
  const checked = checkGeodetic(withoutUnknowns(packet), path);
  refuseMisnamedHeight(packet, path);
  return checked;
}

/** The packet without its claim to have no fix, if it holds a valid place all the same. */
export function withoutStatus(packet: GnssPacket): GnssPacket {
  if (!meansNoFix(packet.fix) || !('lat' in packet || 'enu' in packet)) return packet;
  try {
    return checkPacket({ ...packet, fix: undefined });
  } catch (error) {
    if (error instanceof InputError) return packet;
    throw error;
  }
}

export const gnssProtocol: SensorProtocol<GnssConfig, GnssPacket> = {
  config: GnssConfigSchema,
  stateSize: () => ({ own: 3 }),
  packets: { 'gnss-geodetic': GeodeticPacketSchema, 'gnss-enu': EnuPacketSchema, 'gnss-no-fix': NoFixPacketSchema },
  packetChecker: () => checkPacket,
};
