import type { TSchema } from 'typebox';
import { MESSAGE_EXAMPLES, PACKET_EXAMPLES, RIG_EXAMPLE, SERVER_CONFIG_EXAMPLE } from './examples.js';
import { EventMessageSchema, FlushedMessageSchema, HealthMessageSchema, PoseMessageSchema } from './messages.js';
import { CheckpointRequestSchema, FlushSchema } from './packets.js';
import { RigSchema } from './rig.js';
import { SENSOR_PROTOCOLS } from './sensors/index.js';
import { ServerConfigSchema } from './server-config.js';
import { AckMessageSchema, IngestErrorSchema, ResumeMessageSchema } from './sockets.js';
import { encode } from './wire.js';

type File = [path: string, content: Buffer];

const json = (value: unknown): Buffer => Buffer.from(`${JSON.stringify(value, null, 2)}\n`);

function documentFiles(name: string, schema: TSchema, example: unknown): File[] {
  if (!example) throw new Error(`${name} has no example. Add one to src/protocol/examples.ts.`);
  return [
    [`${name}.schema.json`, json({ $schema: 'https://json-schema.org/draft/2020-12/schema', title: name, ...schema })],
    [`${name}.example.json`, json(example)],
  ];
}

const frameFiles = (folder: string, schemas: [string, TSchema][], examples: Record<string, unknown>): File[] =>
  schemas.flatMap(([name, schema]): File[] => [
    ...documentFiles(`${folder}/${name}`, schema, examples[name]),
    [`${folder}/${name}.example.msgpack`, encode(examples[name], 'msgpack')],
  ]);

/** All that belongs in proto/, by path. */
export function protoFiles(): Map<string, Buffer> {
  const packets = Object.values(SENSOR_PROTOCOLS).flatMap((protocol) => Object.entries(protocol.packets));
  const messages = {
    pose: PoseMessageSchema,
    health: HealthMessageSchema,
    event: EventMessageSchema,
    flushed: FlushedMessageSchema,
    resume: ResumeMessageSchema,
    ack: AckMessageSchema,
    error: IngestErrorSchema,
  };
  return new Map([
    ...documentFiles('rig', RigSchema, RIG_EXAMPLE),
    ...documentFiles('server-config', ServerConfigSchema, SERVER_CONFIG_EXAMPLE),
    ...frameFiles(
      'packets',
      [...packets, ['flush', FlushSchema], ['checkpoint', CheckpointRequestSchema]],
      PACKET_EXAMPLES,
    ),
    ...frameFiles('messages', Object.entries(messages), MESSAGE_EXAMPLES),
  ]);
}
