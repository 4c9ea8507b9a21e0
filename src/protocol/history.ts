// Parameters and answers of the routes for a session's past.
import Type, { type Static } from 'typebox';
import { closed, FrameSchema } from './fields.js';
import { MapAnchorSchema } from './maps.js';
import { EventMessageSchema, PoseSchema } from './messages.js';

export const DEFAULT_HISTORY_DAYS = 7;
export const DEFAULT_HISTORY_BYTES = 2 * 2 ** 30;

/** The defaults and the maxima of `maxPoints` and of `limit`. */
export const TRACK_POINTS = { usual: 10_000, most: 200_000 };
export const EVENT_COUNT = { usual: 1000, most: 10_000 };

const seconds = (description: string): Type.TOptional<Type.TNumber> => Type.Optional(Type.Number({ description }));
const date = (description: string): Type.TString => Type.String({ description: `An ISO date. ${description}` });

const dates = {
  since: Type.Optional(date("Only what arrived at or after it, by the server's clock.")),
  until: Type.Optional(date("Only what arrived at or before it, by the server's clock.")),
};
const range = {
  from: seconds("The first stamp, in seconds on the robot's clock."),
  to: seconds("The last stamp, in seconds on the robot's clock."),
  ...dates,
};

export const PoseQuerySchema = closed({
  t: seconds("Seconds on the robot's clock. Without it, the last pose that arrived between since and until."),
  ...dates,
});
export type PoseQuery = Static<typeof PoseQuerySchema>;

export const TRACK_FILE_FORMATS = ['csv', 'tum', 'geojson', 'gpx', 'kml'] as const;
export type TrackFileFormat = (typeof TRACK_FILE_FORMATS)[number];

export const TrackQuerySchema = closed({
  ...range,
  format: Type.Optional(Type.Enum(['json', ...TRACK_FILE_FORMATS], { default: 'json' })),
  maxPoints: Type.Optional(
    Type.Integer({
      minimum: 2,
      maximum: TRACK_POINTS.most,
      description: `A longer track is thinned further, to its shape. The default is ${TRACK_POINTS.usual} for json, and all for a file.`,
    }),
  ),
});
export type TrackQuery = Static<typeof TrackQuerySchema>;

export const EventsQuerySchema = closed({
  ...range,
  limit: Type.Optional(
    Type.Integer({
      minimum: 1,
      maximum: EVENT_COUNT.most,
      default: EVENT_COUNT.usual,
      description: 'Of more events than this, the latest are given.',
    }),
  ),
});
export type EventsQuery = Static<typeof EventsQuerySchema>;

const { t, status, frame, position, orientation, velocity, geodetic, resets } = PoseSchema.properties;

const PastPoseSchema = Type.Object({
  t,
  date: date('When it arrived.'),
  status,
  frame,
  position,
  orientation,
  velocity,
  sigma: Type.Number({ description: "The largest standard deviation of the position's three axes, metres." }),
  geodetic,
  resets,
});
export type PastPose = Static<typeof PastPoseSchema>;

const BREAKS = ['reset', 'frame', 'jump', 'gap'] as const;

const TrackSegmentSchema = Type.Object(
  {
    start: Type.Integer({ description: 'The index of its first pose.' }),
    count: Type.Integer({ description: 'Its poses. They may be joined by lines.' }),
    mark: Type.Optional(
      Type.Enum(BREAKS, { description: 'What parts it from the segment before. The first has none.' }),
    ),
    reason: Type.Optional(Type.String({ description: 'That of the event behind the mark, if there was one.' })),
    frame: FrameSchema,
    anchor: Type.Optional(MapAnchorSchema),
    map: Type.Optional(Type.String({ description: 'With the frame map: the name of the map.' })),
    distance: Type.Number({ description: 'Metres driven in it.' }),
  },
  { description: 'A stretch of the track without a break.' },
);
export type TrackSegment = Static<typeof TrackSegmentSchema>;

const KeptRangeSchema = Type.Object(
  {
    from: Type.Number({
      description: 'The stamp of the oldest pose. After a restart of the clock it may exceed `to`.',
    }),
    to: Type.Number({ description: 'The stamp of the newest pose.' }),
    since: date('When the oldest pose arrived.'),
    until: date('When the newest pose arrived.'),
  },
  { description: "All of the session's track that is kept, whatever the query." },
);
export type KeptRange = Static<typeof KeptRangeSchema>;

const damaged = Type.Optional(
  Type.Integer({ description: 'Stored blocks of this range that could not be read, and are left out.' }),
);

export const TrackSchema = Type.Object(
  {
    poses: Type.Array(PastPoseSchema, { description: 'In the order in which they were published.' }),
    distance: Type.Number({ description: 'Metres driven, without jumps. It does not depend on maxPoints.' }),
    segments: Type.Array(TrackSegmentSchema),
    kept: Type.Union([KeptRangeSchema, Type.Null()]),
    tolerance: Type.Object(
      { metres: Type.Number(), radians: Type.Number() },
      { description: 'Every published pose lies this near to the stored track at its stamp.' },
    ),
    thinned: Type.Boolean({ description: 'Whether maxPoints has left out poses of the stored track.' }),
    truncated: Type.Boolean({ description: 'Whether a limit has left out the oldest part of the range.' }),
    damaged,
  },
  { description: 'Where a robot has been.' },
);
export type Track = Static<typeof TrackSchema>;

export const EventListSchema = Type.Object(
  {
    events: Type.Array(EventMessageSchema, { description: 'Oldest first, as they were sent to subscribers.' }),
    dates: Type.Array(date('When the event of the same index happened, by the clock of the server.')),
    truncated: Type.Boolean({ description: 'Whether a limit has left out earlier events of the range.' }),
    damaged,
  },
  { description: 'What has happened to a session.' },
);
export type EventList = Static<typeof EventListSchema>;
