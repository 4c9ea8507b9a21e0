import Type from 'typebox';
import type { FleetService } from '../../fleet/service.js';
import { type MapFormat, MapQuerySchema, SessionParamsSchema } from '../../protocol/rest.js';
import { ServiceError } from '../../protocol/service-error.js';
import { VIEWER } from '../access/rules.js';
import { ERROR_RESPONSE } from '../errors.js';
import type { App } from '../requests.js';

/** Neither format has a registered type. */
const CONTENT_TYPE = 'application/octet-stream';

const FILE = Type.Unsafe<Uint8Array>({ type: 'string', format: 'binary' });

const GET_MAP = {
  tags: ['sessions'],
  summary: "Get the LiDARs' local map as a point cloud",
  description: 'float32 x, y and z in the frame of the poses. It has no points until the first scan has been used.',
  params: SessionParamsSchema,
  querystring: MapQuerySchema,
  response: {
    200: { description: 'A binary PCD or PLY file.', content: { [CONTENT_TYPE]: { schema: FILE } } },
    ...ERROR_RESPONSE,
  },
};

export function localMapRoutes(app: App, fleet: FleetService): void {
  app.get('/v1/sessions/:id/map', { schema: GET_MAP, config: VIEWER }, async ({ params: { id }, query }, reply) => {
    const format: MapFormat = query.format ?? 'pcd';
    const file = await fleet.call(id, 'map', format);
    if (!file)
      throw new ServiceError('not_found', `the session "${id}" has no map`, 'Add a lidar or laser sensor to its rig.');
    return reply.type(CONTENT_TYPE).header('content-disposition', `attachment; filename="${id}.${format}"`).send(file);
  });
}
