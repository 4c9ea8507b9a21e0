// A map is stored as a JSON record under its name, and two objects: the file as it was put, and its image.
import Type, { type Static } from 'typebox';
import { checker } from '../../protocol/checker.js';
import { MapAnchorSchema, MapInfoSchema } from '../../protocol/maps.js';
import { decode, encode } from '../../protocol/wire.js';

/** When a released format changes, raise its version, keep reading the old one, and add a fixture. */
export const MAP_FORMAT = 1;

const ObjectSchema = Type.Object({
  name: Type.String({ pattern: '^[\\w-]+(\\.[\\w-]+)+$' }),
  bytes: Type.Integer({ minimum: 1, maximum: 2 ** 31 }),
  sha256: Type.String(),
});
export type MapObject = Static<typeof ObjectSchema>;

const { hash, kind, bounds, sigma } = MapInfoSchema.properties;
const MapRecordSchema = Type.Object({
  version: Type.Literal(MAP_FORMAT),
  hash,
  kind,
  bounds,
  sigma,
  /** From the request or the file. The hash covers them. */
  settings: Type.Object({ anchor: Type.Optional(MapAnchorSchema), sigma: Type.Optional(sigma) }),
  file: ObjectSchema,
  image: ObjectSchema,
});
export type MapRecord = Static<typeof MapRecordSchema>;

export const MAP_PARTS = ['file', 'image'] as const;
export type MapPart = (typeof MAP_PARTS)[number];

const checkRecord = checker(MapRecordSchema, 'bad_snapshot');

export const encodeMapRecord = (record: MapRecord): Uint8Array => encode(record, 'json');

/** Returns an error if the record is damaged, or of a later release. */
export function decodeMapRecord(bytes: Uint8Array): MapRecord | Error {
  try {
    const record = decode(Buffer.from(bytes), 'json') as { version: number };
    if (record.version > MAP_FORMAT) return new Error(`a later release stored it (map format ${record.version})`);
    return checkRecord(record, 'record');
  } catch (error) {
    return new Error(`its record is damaged: ${(error as Error).message}`);
  }
}
