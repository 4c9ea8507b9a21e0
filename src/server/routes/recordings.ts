import Type from 'typebox';
import { fileNameOf } from '../../fleet/recording/recording-store.js';
import type { FleetService } from '../../fleet/service.js';
import {
  parseRecordingRequest,
  RecordingListSchema,
  RecordingParamsSchema,
  RecordingRequestSchema,
  RecordingStateSchema,
} from '../../protocol/recordings.js';
import { SessionParamsSchema } from '../../protocol/rest.js';
import { covers } from '../../protocol/session-patterns.js';
import { ADMIN, NARROWED_VIEWER, VIEWER } from '../access/rules.js';
import { ERROR_RESPONSE } from '../errors.js';
import { type App, DOCUMENT_TYPES, optionalBody } from '../requests.js';

const CONTENT_TYPE = 'application/octet-stream';
const FILE = Type.Unsafe<NodeJS.ReadableStream>({ type: 'string', format: 'binary' });

const tags = ['recordings'];
const ofOne = { tags, params: RecordingParamsSchema };
const answersList = { 200: RecordingListSchema, ...ERROR_RESPONSE };

const LIST_ALL = {
  tags,
  summary: 'List the recordings of all sessions that the token is for, deleted ones too',
  response: answersList,
};
const LIST = { tags, params: SessionParamsSchema, summary: "List a session's recordings", response: answersList };
const START = {
  tags,
  params: SessionParamsSchema,
  summary: 'Start to record a session to an MCAP file',
  description: 'It may start in mid-run. 409 if one is running, and 507 if there is no room.',
  consumes: DOCUMENT_TYPES,
  body: RecordingRequestSchema,
  response: { 201: RecordingStateSchema, ...ERROR_RESPONSE },
};
const STOP = {
  ...ofOne,
  summary: 'Finish a recording; one that has ended stays as it is',
  response: { 200: RecordingStateSchema, ...ERROR_RESPONSE },
};
const DOWNLOAD = {
  ...ofOne,
  summary: 'Download a recording; one that is running comes as far as it goes',
  response: { 200: { description: 'An MCAP file.', content: { [CONTENT_TYPE]: { schema: FILE } } }, ...ERROR_RESPONSE },
};
const DELETE = {
  ...ofOne,
  summary: 'Remove a recording, after stopping it',
  response: { 204: Type.Null({ description: 'Removed.' }), ...ERROR_RESPONSE },
};

/** Only lists are for viewers: the room is shared by all robots, and a file holds raw images. */
export function recordingRoutes(app: App, { recordings }: FleetService): void {
  const [all, one] = ['/v1/sessions/:id/recordings', '/v1/sessions/:id/recordings/:name'];

  app.get('/v1/recordings', { schema: LIST_ALL, config: NARROWED_VIEWER }, async ({ grant }) => ({
    recordings: (await recordings.list()).filter(({ session }) => covers(grant.sessions, session)),
  }));

  app.get(all, { schema: LIST, config: VIEWER }, async ({ params }) => ({
    recordings: await recordings.list(params.id),
  }));

  app.post(all, { schema: START, config: ADMIN }, async (request, reply) => {
    const { id } = request.params;
    const options = parseRecordingRequest(optionalBody(request, 'bad_request') ?? {});
    const state = await recordings.start(id, options);
    request.outcome = { recording: state.name };
    return reply.code(201).header('location', `/v1/sessions/${id}/recordings/${state.name}`).send(state);
  });

  app.post(`${one}/stop`, { schema: STOP, config: ADMIN }, ({ params: { id, name } }) => recordings.stop(id, name));

  app.get(one, { schema: DOWNLOAD, config: ADMIN }, async ({ params: { id, name } }, reply) => {
    const { bytes, content } = await recordings.download(id, name);
    return reply
      .type(CONTENT_TYPE)
      .header('content-length', bytes)
      .header('content-disposition', `attachment; filename="${fileNameOf(id, name)}"`)
      .send(content);
  });

  app.delete(one, { schema: DELETE, config: ADMIN }, async ({ params: { id, name } }, reply) => {
    await recordings.delete(id, name);
    return reply.code(204).send(null);
  });
}
