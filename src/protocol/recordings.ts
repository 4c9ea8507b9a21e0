// Parameters and answers of the routes for a session's recordings.
import Type, { type Static } from 'typebox';
import { checker } from './checker.js';
import { closed } from './fields.js';
import { SessionIdSchema } from './sockets.js';

export const DEFAULT_MAX_RECORDING_BYTES = 2 ** 30;
export const DEFAULT_RECORDINGS_TOTAL_BYTES = 10 * 2 ** 30;
export const SMALLEST_RECORDING_BYTES = 64 * 1024;

const NameSchema = Type.String({
  pattern: '^\\d{8}T\\d{9}Z-[0-9a-f]{4}$',
  description: 'Made by the server from the time of the start, such as 20260301T142530123Z-9f2c.',
});

export const RecordingParamsSchema = Type.Object({ id: SessionIdSchema, name: NameSchema });

export const RecordingRequestSchema = closed(
  {
    maxBytes: Type.Optional(
      Type.Integer({
        minimum: SMALLEST_RECORDING_BYTES,
        description: "The file's cap. The default, and the most, is the server's maxRecordingBytes.",
      }),
    ),
  },
  { description: 'How to record.' },
);
export type RecordingRequest = Static<typeof RecordingRequestSchema>;

export const parseRecordingRequest = checker(RecordingRequestSchema, 'bad_request');

export const ENDINGS = {
  stopped: 'It was asked to stop.',
  size_cap: 'It reached its maxBytes.',
  total_cap: "All recordings together reached the server's recordingsTotalBytes.",
  deleted: 'Its session was deleted.',
  idle: 'Its session went idle.',
  shutdown: 'The server shut down.',
  worker_lost: "Its session's worker stopped. The last second may be missing.",
  disk_slow: 'The disk did not keep up.',
  disk_full: 'The disk is full.',
  failed: 'It could not be written.',
  unfinished: 'It was never finished, as after a crash, and is readable as far as it goes.',
};
export type Ending = keyof typeof ENDINGS;

export const RecordingStateSchema = Type.Object(
  {
    session: SessionIdSchema,
    name: NameSchema,
    status: Type.Enum(['recording', 'finishing', 'ended'], { description: 'finishing: it waits for the disk.' }),
    bytes: Type.Integer({ description: 'Written so far.' }),
    maxBytes: Type.Optional(Type.Integer({ description: 'Until it has ended.' })),
    endedBy: Type.Optional(Type.Enum(Object.keys(ENDINGS) as Ending[])),
    message: Type.Optional(Type.String({ description: 'Why it ended, in words.' })),
  },
  { description: 'A recording of a session.' },
);
export type RecordingState = Static<typeof RecordingStateSchema>;

export const RecordingListSchema = Type.Object(
  { recordings: Type.Array(RecordingStateSchema) },
  { description: 'By session, and then oldest first.' },
);
export type RecordingList = Static<typeof RecordingListSchema>;
