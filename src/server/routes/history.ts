import Type from 'typebox';
import type { Range } from '../../fleet/history/block.js';
import type { History } from '../../fleet/history/history.js';
import {
  EVENT_COUNT,
  EventListSchema,
  type EventsQuery,
  EventsQuerySchema,
  PoseQuerySchema,
  type TrackFileFormat,
  TrackQuerySchema,
  TrackSchema,
} from '../../protocol/history.js';
import { InputError, quote } from '../../protocol/input-error.js';
import { PoseMessageSchema } from '../../protocol/messages.js';
import { SessionParamsSchema } from '../../protocol/rest.js';
import { ServiceError } from '../../protocol/service-error.js';
import { VIEWER } from '../access/rules.js';
import { ERROR_RESPONSE } from '../errors.js';
import type { App } from '../requests.js';

const FILE_TYPES: Record<TrackFileFormat, string> = {
  csv: 'text/csv',
  tum: 'text/plain',
  geojson: 'application/geo+json',
  gpx: 'application/gpx+xml',
  kml: 'application/vnd.google-earth.kml+xml',
};
const FILE = { schema: Type.Unsafe<NodeJS.ReadableStream>({ type: 'string' }) };

const ofSession = { tags: ['history'], params: SessionParamsSchema };
const POSE = {
  ...ofSession,
  summary: 'Get the pose at a past stamp',
  description: 'Of a stamp that occurred twice, the later is meant. 404 if that time is not kept.',
  querystring: PoseQuerySchema,
  response: {
    200: {
      ...PoseMessageSchema,
      description: 'The pose as it was published, interpolated to t.',
      headers: {
        'mins-arrival': Type.String({ description: 'The ISO date of its arrival.' }),
        'mins-tolerance': Type.String({
          description: 'Only from the thinned track: its error bound, metres and radians.',
        }),
      },
    },
    ...ERROR_RESPONSE,
  },
};
const TRACK = {
  ...ofSession,
  summary: 'Get the track and the distance driven, or the track as a file',
  querystring: TrackQuerySchema,
  response: {
    200: {
      description: 'Where the robot has been.',
      content: {
        'application/json': { schema: TrackSchema },
        ...Object.fromEntries(Object.values(FILE_TYPES).map((type) => [type, FILE])),
      },
    },
    ...ERROR_RESPONSE,
  },
};
const EVENTS = {
  ...ofSession,
  summary: 'Get past events, with their diagnoses',
  querystring: EventsQuerySchema,
  response: { 200: EventListSchema, ...ERROR_RESPONSE },
};

const ISO_DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[-+ ]\d\d:?\d\d)?)?$/i;

/** A date without a zone is in UTC. A + that was not escaped in the URL arrives as a space. */
function parseDate(key: string, text: string): number {
  const [, day, time = '00:00', zone = 'Z'] = ISO_DATE.exec(text) ?? [];
  const date = Date.parse(`${day}T${time}${zone.replace(' ', '+').toUpperCase()}`);
  // Date.parse takes 30 February for a day in March.
  if (!Number.isNaN(date) && new Date(day).toISOString().startsWith(day)) return date;
  throw new InputError('bad_request', key, `is ${quote(text)}`, 'Give an ISO date, such as 2026-03-01T14:25:30Z.');
}

function rangeOf({ from = -Infinity, to = Infinity, since, until }: EventsQuery): Range {
  const first = since === undefined ? -Infinity : parseDate('since', since);
  const last = until === undefined ? Infinity : parseDate('until', until);
  if (from > to) throw new InputError('bad_request', 'from', 'is later than to', 'Give the earlier stamp as from.');
  if (first > last)
    throw new InputError('bad_request', 'since', 'is later than until', 'Give the earlier date as since.');
  return { from, to, since: first, until: last };
}

export function historyRoutes(app: App, history: History): void {
  app.get('/v1/sessions/:id/pose', { schema: POSE, config: VIEWER }, async ({ params: { id }, query }, reply) => {
    const { t, since, until } = query;
    const found = await history.pose(id, rangeOf({ from: t, to: t, since, until }));
    if (!found) {
      const problem = `the session "${id}" keeps no pose ${t === undefined ? 'of those dates' : `at t ${t}`}`;
      const fix = `It has not arrived, has expired, or lies in a break. /v1/sessions/${id}/track shows what is kept.`;
      throw new ServiceError('not_found', problem, fix);
    }
    const { pose, date, tolerance } = found;
    if (tolerance) void reply.header('mins-tolerance', `${tolerance.metres}, ${tolerance.radians}`);
    return reply.header('mins-arrival', new Date(date).toISOString()).send({ type: 'pose', session: id, ...pose });
  });

  app.get('/v1/sessions/:id/track', { schema: TRACK, config: VIEWER }, async ({ params: { id }, query }, reply) => {
    const { format = 'json', maxPoints } = query;
    const text = await history.track(id, rangeOf(query), { format, maxPoints });
    // Fastify neither reads nor ends the stream of a HEAD request, or of a client that has left.
    if (reply.raw.destroyed) text.destroy();
    reply.raw.once('close', () => text.destroy());
    if (format !== 'json') void reply.header('content-disposition', `attachment; filename="${id}.${format}"`);
    return reply
      .type(`${format === 'json' ? 'application/json' : FILE_TYPES[format]}; charset=utf-8`)
      .send(text as never);
  });

  app.get('/v1/sessions/:id/events', { schema: EVENTS, config: VIEWER }, ({ params: { id }, query }) =>
    history.events(id, rangeOf(query), query.limit ?? EVENT_COUNT.usual),
  );
}
