import type { GnssPacket } from '../../protocol/sensors/gnss.js';

/** What a receiver says of one moment. */
export interface Epoch {
  /** Seconds since 1970, in UTC. */
  t: number;
  /** The fields of a GNSS packet. */
  fix: {
    fix: NonNullable<GnssPacket['fix']>;
    lat?: number;
    lon?: number;
    alt?: number;
    enu?: number[];
    sigma?: number[];
  };
  /** East, north and up. */
  velocity?: { velocity: (number | null)[]; sigma?: number[] };
  /** Anticlockwise from east. */
  yaw?: number;
}

export interface ReceiverLog {
  epochs: Epoch[];
  warnings: string[];
}
