import Type from 'typebox';
import type { FleetService } from '../../fleet/service.js';
import { ResetRequestSchema } from '../../protocol/changes.js';
import { PutResultSchema, SessionListSchema, SessionParamsSchema, SessionStateSchema } from '../../protocol/rest.js';
import { parseRig, RigSchema } from '../../protocol/rig.js';
import { ADMIN, NARROWED_VIEWER, ROBOT, VIEWER } from '../access/rules.js';
import { ERROR_RESPONSE } from '../errors.js';
import { type App, DOCUMENT_TYPES, optionalBody, requiredBody } from '../requests.js';
import { noteStorageError, reportStorage, withStorageHeader } from './storage-error.js';

const tags = ['sessions'];
const common = { tags, params: SessionParamsSchema };
const answersState = { 200: SessionStateSchema, ...ERROR_RESPONSE };

const LIST = {
  tags,
  summary: 'List the sessions that the token is for',
  response: { 200: SessionListSchema, ...ERROR_RESPONSE },
};
const GET = { ...common, summary: "Get a session's pose and health", response: answersState };
const PUT = {
  ...common,
  summary: 'Create a session from a rig',
  description:
    'The same rig again changes nothing. Another rig starts the session again, and its sockets stay open. A full server refuses a new session with 503.',
  consumes: DOCUMENT_TYPES,
  body: RigSchema,
  response: { 200: withStorageHeader(PutResultSchema), 201: withStorageHeader(PutResultSchema), ...ERROR_RESPONSE },
};
const DELETE = {
  ...common,
  summary: 'Remove a session, and close its ingest sockets',
  response: { 204: withStorageHeader(Type.Null({ description: 'Removed.' })), ...ERROR_RESPONSE },
};
const RESET = {
  ...common,
  summary: 'Start again, optionally from a given state; calibration survives',
  consumes: DOCUMENT_TYPES,
  body: ResetRequestSchema,
  response: { 200: withStorageHeader(SessionStateSchema), ...ERROR_RESPONSE },
};

export function sessionRoutes(app: App, fleet: FleetService): void {
  app.get('/v1/sessions', { schema: LIST, config: NARROWED_VIEWER }, async ({ grant }) => ({
    sessions: await fleet.states({ only: grant.sessions }),
  }));

  app.get('/v1/sessions/:id', { schema: GET, config: VIEWER }, ({ params }) => fleet.state(params.id));

  app.put('/v1/sessions/:id', { schema: PUT, config: ROBOT }, async (request, reply) => {
    const { id } = request.params;
    const result = await fleet.put(id, parseRig(requiredBody(request, 'bad_rig')));
    request.outcome = { result };
    if (result === 'created') void reply.code(201).header('location', `/v1/sessions/${id}`);
    return { id, result, ...(await reportStorage(reply, fleet, id)) };
  });

  app.delete('/v1/sessions/:id', { schema: DELETE, config: ADMIN }, async ({ params }, reply) => {
    noteStorageError(reply, await fleet.delete(params.id));
    return reply.code(204).send(null);
  });

  app.post('/v1/sessions/:id/reset', { schema: RESET, config: ROBOT }, async (request, reply) => {
    const { id } = request.params;
    await fleet.change(id, 'reset', optionalBody(request, 'bad_request'));
    const state = await fleet.state(id);
    noteStorageError(reply, state.storageError);
    return state;
  });
}
