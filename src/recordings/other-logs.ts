// Logs that are known by their bytes but not read, and how to convert them.
import type { InputError } from '../protocol/input-error.js';
import { byteFile } from './byte-file.js';
import { fileError, isFile } from './files.js';

/** A recording of a serial port may start within a message. */
const LOOKED_AT = 2 ** 16;

export const startOf = (file: string): Buffer => byteFile(file).read(0, LOOKED_AT);

/** Two sync bytes, class, id, length, payload, and a Fletcher checksum of all between. */
export function isUbx(bytes: Buffer): boolean {
  const sync = Buffer.of(0xb5, 0x62);
  for (
    let at = bytes.indexOf(sync), tries = 0;
    at >= 0 && at + 8 <= bytes.length && tries < 100;
    at = bytes.indexOf(sync, at + 1), tries++
  ) {
    const end = at + 6 + bytes.readUInt16LE(at + 4);
    let [a, b] = [0, 0];
    for (const byte of bytes.subarray(at + 2, end)) b = (b + (a = (a + byte) % 256)) % 256;
    if (bytes[end] === a && bytes[end + 1] === b) return true;
  }
  return false;
}

/** MAVLink frames, each after 8 bytes of time. Two in a row are no chance. */
function isTelemetry(bytes: Buffer): boolean {
  const after = (at: number): number => {
    const [magic, length, flags] = bytes.subarray(at + 8, at + 11);
    if (magic === 0xfe) return at + 8 + length + 8;
    const signature = flags & 1 ? 13 : 0;
    return magic === 0xfd ? at + 8 + length + 12 + signature : NaN;
  };
  // Microseconds since 1970 start with a zero byte.
  const second = bytes[0] === 0 ? after(0) : NaN;
  return second === bytes.length || (bytes[second] === 0 && after(second) > 0);
}

/** It starts with the formats of its messages, in binary or as text. */
const isDataFlash = (bytes: Buffer): boolean =>
  /^(\xa3\x95\x80|FMT, ?\d+, ?\d+,)/.test(bytes.toString('latin1', 0, 16));

const intoFolder = 'Put the files in a folder, and name their columns as docs/recordings.md says.';

export const UBX_FIX = 'Convert its raw measurements to a .pos file with RTKLIB: convbin -r ubx LOG, then rnx2rtkp.';

const LOGS: { is(bytes: Buffer): boolean; name: string; fix: string }[] = [
  {
    is: isDataFlash,
    name: 'an ArduPilot DataFlash log',
    fix: `Convert it to CSV with pymavlink: mavlogdump.py --format csv --types IMU LOG > imu.csv, and likewise GPS, BARO and MAG. ${intoFolder}`,
  },
  {
    is: isTelemetry,
    name: 'a MAVLink telemetry log (.tlog), as from ArduPilot',
    fix: `Its IMU is mostly too slow, so prefer the autopilot's own log. Else convert it to CSV with pymavlink: mavlogdump.py --format csv --types RAW_IMU LOG > imu.csv, and likewise GPS_RAW_INT. ${intoFolder}`,
  },
  {
    is: (bytes) => bytes.toString('latin1', 0, 7) === 'ULogEnc',
    name: 'an encrypted PX4 log',
    fix: "Decrypt it to a .ulg file with its private key and PX4's tools.",
  },
  {
    is: isUbx,
    name: 'a u-blox UBX log without NMEA fixes',
    fix: `${UBX_FIX} Or turn on the receiver's NMEA sentences GGA, RMC and GST, which are read as they are.`,
  },
];

/** The error for such a log, if the file is one. */
export function otherLog(file: string): InputError | undefined {
  if (!isFile(file)) return undefined;
  const bytes = startOf(file);
  const log = LOGS.find((each) => each.is(bytes));
  return log && fileError(file, `is ${log.name}, which is not read directly`, log.fix);
}
