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
  stream: Type.Optional(
    Type.String({
      pattern: NAME_PATTERN,
      description:
        'A name for this sequence of packets, under the rule for session ids. With it, seq is acknowledged and repeats are skipped.',
    }),
  ),
});

export const StreamQuerySchema = closed({
  sessions: Type.Optional(
    Type.Array(SessionIdSchema, {
      description: 'Session ids, separated by commas; they need not exist yet. Leave it out for all sessions.',
    }),
  ),
  topics: Type.Optional(
    Type.Array(Type.Enum(['pose', 'health', 'events']), {
      default: ['pose'],
      maxItems: 16,
      description: 'Separated by commas.',
    }),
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

export const ResumeMessageSchema = Type.Object(
  {
    type: Type.Literal('resume'),
    seq: Type.Integer({ description: 'The last that the session has; 0 for a new stream. Send what follows it.' }),
  },
  { description: 'The first reply on a named stream.' },
);
export type ResumeMessage = Static<typeof ResumeMessageSchema>;

export const AckMessageSchema = Type.Object(
  {
    type: Type.Literal('ack'),
    seq: Type.Integer({ description: 'Packets up to this one will not be asked for again.' }),
    durable: Type.Boolean({
      description: 'false if the checkpoint could not be stored, so that a crash would lose them.',
    }),
  },
  { description: 'Follows each checkpoint, on a named stream.' },
);
export type AckMessage = Static<typeof AckMessageSchema>;

export type IngestReply = FlushedMessage | IngestError | ResumeMessage | AckMessage;
