import Type, { type Static } from 'typebox';
import { checker } from './checker.js';
import { suggest } from './explain.js';
import { InputError, isRecord, quote } from './input-error.js';
import type { Rig } from './rig.js';
import { packetFields } from './sensors/common.js';
import { type Packet, SENSOR_PROTOCOLS } from './sensors/index.js';
import { ignoringNulls } from './sensors/unmeasured.js';

export const FlushSchema = Type.Object(
  { type: Type.Literal('flush'), seq: packetFields.seq },
  { description: 'Asks for `flushed` once everything before it on the socket has been processed and its poses sent.' },
);
export type Flush = Static<typeof FlushSchema>;

export const CheckpointRequestSchema = Type.Object(
  { type: Type.Literal('checkpoint') },
  { description: 'On a named stream: asks for a checkpoint, and so for an `ack`, soon.' },
);

const checkEnvelope = checker(Type.Object(packetFields), 'bad_packet');

/** A function that returns a packet that fits one of the rig's sensors, and throws an InputError for any other value. */
export function packetChecker(rig: Rig): (value: unknown) => Packet {
  const checkers = new Map(
    Object.entries(rig.sensors).map(([name, config]) => {
      const protocol = SENSOR_PROTOCOLS[config.type];
      return [name, ignoringNulls(protocol.packetChecker(config), Object.values(protocol.packets))];
    }),
  );
  return (value) => {
    const sensor =
      isRecord(value) && typeof value.sensor === 'string' ? value.sensor : checkEnvelope(value, 'packet').sensor;
    const check = checkers.get(sensor);
    if (check) return check(value, sensor);
    throw new InputError(
      'unknown_sensor',
      'packet.sensor',
      `is ${quote(sensor)}, which the rig does not have`,
      suggest(sensor, [...checkers.keys()]),
    );
  };
}
