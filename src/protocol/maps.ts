// Stored maps, as rigs and routes name and describe them.
import Type, { type Static } from 'typebox';
import { bounded, closed, geodeticFields, NAME_PATTERN } from './fields.js';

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
