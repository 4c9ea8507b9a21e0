import Type, { type Static } from 'typebox';
import { bounded, closed, type Filled, setting } from '../fields.js';
import { childPath, InputError, isRecord } from '../input-error.js';
import { aidingFields, packetFields, type SensorProtocol } from './common.js';
import { nullableChecker, orNull } from './unmeasured.js';

export const BarometerConfigSchema = closed({
  type: Type.Literal('barometer'),
  ...aidingFields,
  noise: setting(0.5, 'Standard deviation of one reading, metres.'),
  drift: setting(0.05, 'The random walk of its datum, as the weather changes: m/√s.'),
});
export type BarometerConfig = Filled<Static<typeof BarometerConfigSchema>>;

/** In Pa: the air at 25 km, which hPa and kPa stay under, and more than the air in any mine. */
const PRESSURE = { minimum: 2500, maximum: 150_000 };

const AltitudePacketSchema = Type.Object({
  ...packetFields,
  altitude: orNull(bounded(1e6), 'Metres up, over any datum. A depth is a negative altitude.'),
});
const PressurePacketSchema = Type.Object({
  ...packetFields,
  pressure: orNull(Type.Number(PRESSURE), 'Of the air, in Pa.'),
});
export type BarometerPacket = Static<typeof AltitudePacketSchema> | Static<typeof PressurePacketSchema>;

/** The troposphere of the International Standard Atmosphere: p = p₀ (1 − h / height)^exponent. */
const ATMOSPHERE = { seaLevel: 101_325, height: 44_330.77, exponent: 5.25588 };

export const altitudeAt = (pressure: number): number =>
  ATMOSPHERE.height * (1 - (pressure / ATMOSPHERE.seaLevel) ** (1 / ATMOSPHERE.exponent));

const checkAltitude = nullableChecker(AltitudePacketSchema, ['altitude']);
const checkPressure = nullableChecker(PressurePacketSchema, ['pressure']);

function checkPacket(packet: unknown, path = ''): BarometerPacket {
  if (!isRecord(packet) || packet.pressure === undefined || Number.isFinite(packet.altitude))
    return checkAltitude(packet, path);
  const { pressure } = packet;
  if (typeof pressure === 'number' && (pressure < PRESSURE.minimum || pressure > PRESSURE.maximum)) {
    const fix = 'Send Pa, which is hPa times 100. Under water, send the depth as a negative altitude.';
    throw new InputError('bad_packet', childPath(path, 'pressure'), `is ${pressure}, which no air has`, fix);
  }
  return checkPressure('altitude' in packet ? { ...packet, altitude: undefined } : packet, path);
}

export const barometerProtocol: SensorProtocol<BarometerConfig, BarometerPacket> = {
  config: BarometerConfigSchema,
  stateSize: () => ({ own: 1 }),
  packets: { 'barometer-altitude': AltitudePacketSchema, 'barometer-pressure': PressurePacketSchema },
  packetChecker: () => checkPacket,
};
