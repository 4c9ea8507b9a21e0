// Stored maps, as rigs and routes name and describe them.
import Type, { type Static } from 'typebox';
import { bounded, closed, geodeticFields, NAME_PATTERN, numbers } from './fields.js';

export const MapNameSchema = Type.String({ pattern: NAME_PATTERN, description: "A stored map's name." });

export const MapAnchorSchema = closed(
  {
    ...geodeticFields,
    yaw: bounded(2 * Math.PI, "Of the map's x axis, anticlockwise from east, radians."),
  },
  { description: "Where the map's origin lies on the Earth." },
);
export type MapAnchor = Static<typeof MapAnchorSchema>;

export const MapSigmaSchema = Type.Number({
  minimum: 0.001,
  maximum: 1,
  description: "The map's own error in metres, which no number of scans averages away.",
});

export const MapParamsSchema = Type.Object({ name: MapNameSchema });

export const PutMapQuerySchema = closed({
  lat: Type.Optional(MapAnchorSchema.properties.lat),
  lon: Type.Optional(MapAnchorSchema.properties.lon),
  alt: Type.Optional(MapAnchorSchema.properties.alt),
  yaw: Type.Optional(MapAnchorSchema.properties.yaw),
  sigma: Type.Optional(MapSigmaSchema),
});
export type PutMapQuery = Static<typeof PutMapQuerySchema>;

export const MapInfoSchema = Type.Object(
  {
    name: MapNameSchema,
    hash: Type.String({ description: 'Of the file, the anchor and sigma together.' }),
    kind: Type.Enum(['grid', 'cloud']),
    bytes: Type.Integer({ description: 'Of the file as it was put.' }),
    bounds: Type.Object(
      { least: numbers(3, 'The least x, y and z.'), most: numbers(3, 'The largest x, y and z.') },
      { description: "The box around the map, in metres. The map's image covers it exactly." },
    ),
    sigma: Type.Number({ description: "The map's own error, metres." }),
    anchor: Type.Optional(MapAnchorSchema),
    sessions: Type.Array(Type.String(), {
      description: 'The ids of the sessions that use it, idle ones included, as far as the token is for them.',
    }),
  },
  { description: 'A stored map.' },
);
export type MapInfo = Static<typeof MapInfoSchema>;

export const MapListSchema = Type.Object(
  { maps: Type.Array(MapInfoSchema) },
  { description: 'Every map that the token may read, in the order of the names.' },
);
export type MapList = Static<typeof MapListSchema>;

export const PutMapResultSchema = Type.Object(
  { ...MapInfoSchema.properties, result: Type.Enum(['created', 'unchanged', 'replaced']) },
  { description: 'The stored map, and what the file did to it.' },
);
export type PutMapResult = Static<typeof PutMapResultSchema>;
