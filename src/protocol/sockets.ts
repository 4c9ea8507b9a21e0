// The two WebSocket routes: their queries, and what comes back on them.
import Type, { type Static } from 'typebox';
import { closed, NAME_PATTERN } from './fields.js';
import {
  ErrorMessageSchema,
  type EventMessage,
  type FlushedMessage,
  type HealthMessage,
  type PoseMessage,
} from './messages.js';

export const SessionIdSchema = Type.String({
  pattern: NAME_PATTERN,
  description: 'A session id is up to 64 letters, digits, _ and -, starting with a letter or digit.',
});

export const IngestQuerySchema = closed({
  encoding: Type.Optional(Type.Enum(['msgpack', 'json'], { default: 'msgpack', description: 'Of the replies.' })),
});

export const StreamQuerySchema = closed({
  sessions: Type.Optional(
    Type.Array(SessionIdSchema, {
      description: 'Session ids, separated by commas; they need not exist yet. Leave it out for all sessions.',
    }),
  ),
  topics: Type.Optional(
    Type.Array(Type.Enum(['pose', 'health', 'events']), { default: ['pose'], description: 'Separated by commas.' }),
  ),
  rate: Type.Optional(
    Type.Number({
      exclusiveMinimum: 0,
      description: 'Poses a second of robot time. Leave it out for every IMU sample.',
    }),
  ),
  encoding: Type.Optional(Type.Enum(['json', 'msgpack'], { default: 'json', description: 'Of the messages.' })),
});
export type StreamQuery = Static<typeof StreamQuerySchema>;

export interface TopicMessages {
  pose: PoseMessage;
  health: HealthMessage;
  events: EventMessage;
}
export type Topic = keyof TopicMessages;

export const IngestErrorSchema = Type.Object({
  ...ErrorMessageSchema.properties,
  index: Type.Optional(Type.Integer({ description: "The packet's place in its frame, from 0." })),
  seq: Type.Optional(Type.Number({ description: "The packet's seq, if it has one." })),
});
export type IngestError = Static<typeof IngestErrorSchema>;

export type IngestReply = FlushedMessage | IngestError;
