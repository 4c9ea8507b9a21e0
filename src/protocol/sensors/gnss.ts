import Type, { type Static } from 'typebox';
import { checker } from '../checker.js';
import { bounded, closed, FARTHEST, type Filled, geodeticFields, positive, vector } from '../fields.js';
import { isRecord } from '../input-error.js';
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
});
export type GnssConfig = Filled<Static<typeof GnssConfigSchema>>;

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

const GeodeticPacketSchema = Type.Object({ ...packetFields, ...geodeticFields, ...qualityFields });
const EnuPacketSchema = Type.Object({
  ...packetFields,
  enu: vector('Metres east, north and up of the origin.', bounded(FARTHEST)),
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

function checkPacket(packet: unknown, path?: string): GnssPacket {
  // Without a fix, drivers send anything as the place, NaN included.
  if (isRecord(packet) && meansNoFix(packet.fix)) return checkNoFix(packet, path);
  return isRecord(packet) && 'enu' in packet ? checkEnu(packet, path) : checkGeodetic(packet, path);
}

export const gnssProtocol: SensorProtocol<GnssConfig, GnssPacket> = {
  config: GnssConfigSchema,
  packets: { 'gnss-geodetic': GeodeticPacketSchema, 'gnss-enu': EnuPacketSchema, 'gnss-no-fix': NoFixPacketSchema },
  packetChecker: () => checkPacket,
};
