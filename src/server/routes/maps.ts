import Type from 'typebox';
import type { MapUpload } from '../../fleet/maps/jobs.js';
import type { MapService } from '../../fleet/maps/maps.js';
import { InputError } from '../../protocol/input-error.js';
import type { ServerLimits } from '../../protocol/limits.js';
import {
  type MapAnchor,
  MapAnchorSchema,
  type MapInfo,
  MapInfoSchema,
  MapListSchema,
  MapParamsSchema,
  type PutMapQuery,
  PutMapQuerySchema,
  PutMapResultSchema,
} from '../../protocol/maps.js';
import { ServiceError } from '../../protocol/service-error.js';
import { covers } from '../../protocol/session-patterns.js';
import type { Grant } from '../access/keyring.js';
import { ADMIN, NARROWED_VIEWER } from '../access/rules.js';
import { ERROR_RESPONSE } from '../errors.js';
import { declaredBytes, MapUploads } from '../limits/uploads.js';
import type { Metrics } from '../metrics.js';
import type { App } from '../requests.js';

const TYPES = { grid: 'application/json', cloud: 'application/octet-stream', image: 'image/png' };
const FILE = { schema: Type.Unsafe<NodeJS.ReadableStream>({ type: 'string', format: 'binary' }) };

const tags = ['maps'];
const ofOne = { tags, params: MapParamsSchema };

const LIST = { tags, summary: 'List the stored maps', response: { 200: MapListSchema, ...ERROR_RESPONSE } };
const GET = { ...ofOne, summary: 'Describe a map', response: { 200: MapInfoSchema, ...ERROR_RESPONSE } };
const PUT = {
  ...ofOne,
  summary: 'Store a map',
  description:
    'The body is a PCD or PLY file, or a ROS occupancy grid as JSON: the keys of its YAML file, with the PGM or PNG file in base64 as `image`. The same file again changes nothing. Another file moves the sessions of this map over to it, without a reset. `lat`, `lon`, `alt` and `yaw` together anchor the map on the Earth.',
  querystring: PutMapQuerySchema,
  consumes: [TYPES.cloud, TYPES.grid],
  body: FILE.schema,
  response: { 200: PutMapResultSchema, 201: PutMapResultSchema, ...ERROR_RESPONSE },
};
const GET_FILE = {
  ...ofOne,
  summary: "Download a map's file as it was put",
  response: {
    200: { description: 'A cloud or a grid.', content: { [TYPES.cloud]: FILE, [TYPES.grid]: FILE } },
    ...ERROR_RESPONSE,
  },
};
const GET_IMAGE = {
  ...ofOne,
  summary: 'Get a map from above as a PNG',
  description:
    "It covers the map's bounds exactly, with y up. Walls are black, floors white, and the unknown is clear.",
  response: {
    200: { description: 'At most 2048 pixels a side.', content: { [TYPES.image]: FILE } },
    ...ERROR_RESPONSE,
  },
};
const DELETE = {
  ...ofOne,
  summary: 'Remove a map',
  description: '409 while the rig of any session names it.',
  response: { 204: Type.Null({ description: 'Removed.' }), ...ERROR_RESPONSE },
};

/** A token that is bound to sessions sees only their maps, and none of the other sessions in them. */
const narrowed = (info: MapInfo, { sessions }: Grant): MapInfo => ({
  ...info,
  sessions: info.sessions.filter((id) => covers(sessions, id)),
});

function settingsOf({ sigma, ...anchor }: PutMapQuery): MapUpload['settings'] {
  if (Object.keys(anchor).length === 0) return { sigma };
  const missing = MapAnchorSchema.required.find((key) => !(key in anchor));
  if (missing === undefined) return { anchor: anchor as MapAnchor, sigma };
  throw new InputError('bad_request', missing, 'is missing', 'Give an anchor all of lat, lon, alt and yaw.');
}

/** curl calls everything a form, so a grid is also known by how it starts. */
const isGrid = (bytes: Uint8Array, contentType = ''): boolean =>
  contentType.startsWith(TYPES.grid) || /^\s*\{/.test(Buffer.from(bytes.subarray(0, 256)).toString());

function readingRoutes(app: App, maps: MapService): void {
  async function infoFor({ grant, params: { name } }: { grant: Grant; params: { name: string } }): Promise<MapInfo> {
    // This comes first, so that the answer cannot tell whether the map exists.
    if (grant.sessions && !(await maps.users(name)).some((id) => covers(grant.sessions, id))) {
      const fix = 'Use a token that is not bound to sessions, or one for a session in this map.';
      throw new ServiceError('forbidden', `none of the token's sessions uses the map "${name}"`, fix);
    }
    return narrowed(await maps.info(name), grant);
  }
  const config = NARROWED_VIEWER;

  app.get('/v1/maps', { schema: LIST, config }, async ({ grant }) => ({
    maps: (await maps.list())
      .map((info) => narrowed(info, grant))
      .filter(({ sessions }) => !grant.sessions || sessions.length > 0),
  }));

  app.get('/v1/maps/:name', { schema: GET, config }, infoFor);

  for (const [part, schema] of [['file', GET_FILE] as const, ['image', GET_IMAGE] as const])
    app.get(`/v1/maps/:name/${part}`, { schema, config }, async (request, reply) => {
      const { hash, kind, bytes, content } = await maps.download((await infoFor(request)).name, part);
      return reply
        .type(TYPES[part === 'image' ? part : kind])
        .headers({ 'content-length': bytes, etag: `"${hash}"`, 'x-content-type-options': 'nosniff' })
        .send(content);
    });
}

export async function storedMapRoutes(
  app: App,
  maps: MapService,
  limits: ServerLimits,
  { mapChanges }: Metrics,
): Promise<void> {
  const uploads = new MapUploads(limits);
  readingRoutes(app, maps);

  app.delete('/v1/maps/:name', { schema: DELETE, config: ADMIN }, async (request, reply) => {
    await maps.delete(request.params.name);
    mapChanges.inc({ result: 'deleted' });
    return reply.code(204).send(null);
  });

  // In this scope a body is left unread, until the handler has found nothing else wrong.
  await app.register((scope: App, _options, done) => {
    scope.removeAllContentTypeParsers();
    scope.addContentTypeParser('*', (_request, _payload, parsed) => parsed(null));
    scope.put('/v1/maps/:name', { schema: PUT, config: ADMIN }, async (request, reply) => {
      const [{ name }, { raw }, settings] = [request.params, request, settingsOf(request.query)];
      await maps.checkRoom(name, declaredBytes(raw) ?? 0);
      const answer = await uploads.receive(raw, reply.raw, (bytes) => {
        if (bytes.length === 0)
          throw new InputError('bad_request', 'the body', 'is missing', 'With curl, send --data-binary @FILE.');
        const type = isGrid(bytes, raw.headers['content-type']) ? 'grid' : 'cloud';
        return maps.put(name, { file: { bytes, type }, settings });
      });
      const { result, hash, bytes } = answer;
      request.outcome = { result, hash, bytes };
      if (result === 'unchanged') return answer;
      mapChanges.inc({ result });
      if (result === 'created') void reply.code(201).header('location', `/v1/maps/${name}`);
      return answer;
    });
    done();
  });
}
