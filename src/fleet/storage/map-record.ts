// A map is stored as a JSON record under its name, and two objects: the file as it was put, and its image. Since
// format 2 the record has a checksum, which also covers the name.
import Type, { type Static } from 'typebox';
import { checker } from '../../protocol/checker.js';
import { MapAnchorSchema, MapInfoSchema } from '../../protocol/maps.js';
import { encode } from '../../protocol/wire.js';
import { sealJson, unsealJson } from './checksum.js';

/** When a released format changes, raise its version, keep reading the old one, and add a fixture. */
export const MAP_FORMAT = 2;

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

export const encodeMapRecord = (name: string, record: MapRecord): Uint8Array => sealJson(encode(record, 'json'), name);

/** Returns an error if the record is damaged, or of a later release. */
export function decodeMapRecord(name: string, bytes: Uint8Array): MapRecord | Error {
  try {
    const record = unsealJson(bytes, name, ({ version }) => version === 1 || Number(version) > MAP_FORMAT) as {
      version: number;
    };
    if (record.version > MAP_FORMAT) return new Error(`a later release stored it (map format ${record.version})`);
    return checkRecord({ ...record, version: MAP_FORMAT }, 'record');
  } catch (error) {
    return new Error(`its record is damaged: ${(error as Error).message}`);
  }
}
