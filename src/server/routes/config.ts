// A running session's rig and calibration.
import type { FastifyReply } from 'fastify';
import Type from 'typebox';
import type { FleetService } from '../../fleet/service.js';
import { CalibrationReportSchema } from '../../protocol/calibration.js';
import { CalibrationUpdateSchema, RigPatchSchema } from '../../protocol/changes.js';
import {
  CalibrationQuerySchema,
  ConfigQuerySchema,
  SessionParamsSchema,
  StorageErrorSchema,
} from '../../protocol/rest.js';
import { toYaml } from '../../protocol/to-yaml.js';
import { RigSchema } from '../../protocol/rig.js';
import { ROBOT, VIEWER } from '../access/rules.js';
import { ERROR_RESPONSE } from '../errors.js';
import { type App, DOCUMENT_TYPES, requiredBody } from '../requests.js';
import { reportStorage, withStorageHeader } from './storage-error.js';

const common = { tags: ['tuning'], params: SessionParamsSchema };
const answersRig = { 200: RigSchema, ...ERROR_RESPONSE };

const GET_CONFIG = {
  ...common,
  summary: 'Get the rig in force, with its defaults filled in',
  querystring: ConfigQuerySchema,
  produces: DOCUMENT_TYPES,
  response: answersRig,
};
const PATCH_CONFIG = {
  ...common,
  summary: 'Change the rig while the session runs',
  consumes: DOCUMENT_TYPES,
  body: RigPatchSchema,
  response: { 200: withStorageHeader(RigSchema), ...ERROR_RESPONSE },
};
const GET_CALIBRATION = {
  ...common,
  summary: 'Get the calibration with its sigmas, or as a rig',
  querystring: CalibrationQuerySchema,
  produces: DOCUMENT_TYPES,
  response: { 200: Type.Union([CalibrationReportSchema, RigSchema]), ...ERROR_RESPONSE },
};
const PUT_CALIBRATION = {
  ...common,
  summary: 'Set calibration values and priors',
  consumes: DOCUMENT_TYPES,
  body: CalibrationUpdateSchema,
  response: {
    200: withStorageHeader(
      Type.Object({ ...CalibrationReportSchema.properties, storageError: Type.Optional(StorageErrorSchema) }),
    ),
    ...ERROR_RESPONSE,
  },
};

function sendDocument(reply: FastifyReply, value: object, encoding?: 'json' | 'yaml'): FastifyReply {
  const wantsYaml = encoding ? encoding === 'yaml' : reply.request.headers.accept?.includes('yaml');
  void reply.header('vary', [reply.getHeader('vary') ?? [], 'accept'].flat().join(', '));
  return wantsYaml ? reply.type('application/yaml').send(toYaml(value)) : reply.send(value);
}

export function configRoutes(app: App, fleet: FleetService): void {
  app.get('/v1/sessions/:id/config', { schema: GET_CONFIG, config: VIEWER }, async ({ params, query }, reply) =>
    sendDocument(reply, await fleet.call(params.id, 'rig'), query.encoding),
  );

  app.patch('/v1/sessions/:id/config', { schema: PATCH_CONFIG, config: ROBOT }, async (request, reply) => {
    const rig = await fleet.change(request.params.id, 'configure', requiredBody(request, 'bad_rig'));
    // The body stays a rig, which may be PUT again.
    await reportStorage(reply, fleet, request.params.id);
    return rig;
  });

  app.get(
    '/v1/sessions/:id/calibration',
    { schema: GET_CALIBRATION, config: VIEWER },
    async ({ params, query }, reply) => {
      const report = await fleet.call(params.id, 'calibration');
      return sendDocument(reply, query.format === 'rig' ? report.rig : report, query.encoding);
    },
  );

  app.put('/v1/sessions/:id/calibration', { schema: PUT_CALIBRATION, config: ROBOT }, async (request, reply) => ({
    ...(await fleet.change(request.params.id, 'setCalibration', requiredBody(request, 'bad_rig'))),
    ...(await reportStorage(reply, fleet, request.params.id)),
  }));
}
