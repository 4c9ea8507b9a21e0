// Parameters and answers of the REST routes.
import Type, { type Static } from 'typebox';
import { closed } from './fields.js';
import { HealthSchema } from './health.js';
import { PoseSchema } from './messages.js';
import { SessionIdSchema } from './sockets.js';

export const SessionParamsSchema = Type.Object({ id: SessionIdSchema });

export const SessionStateSchema = Type.Object(
  {
    id: SessionIdSchema,
    pose: Type.Union([PoseSchema, Type.Null()], { description: 'The newest pose; null while initializing.' }),
    health: HealthSchema,
    sockets: Type.Integer({ description: 'Open ingest sockets.' }),
    badPackets: Type.Integer({ description: 'Packets and frames that were refused.' }),
    lastSeen: Type.Optional(
      Type.Object(
        {
          time: Type.String({ description: "When its last frame came: an ISO date, by the server's clock." }),
          seconds: Type.Number({ description: 'Since then.' }),
          imuSeconds: Type.Union([Type.Number(), Type.Null()], {
            description: "Since its IMU's stamps last advanced; null if they never have.",
          }),
        },
        { description: 'Absent until its robot has sent something.' },
      ),
    ),
    changed: Type.Optional(
      Type.String({
        description: 'When a request last made it, reset it, or changed its rig or calibration: an ISO date.',
      }),
    ),
    idle: Type.Optional(
      Type.Literal(true, { description: 'It is out of memory, and this is how it was last stored.' }),
    ),
    storageError: Type.Optional(Type.String({ description: 'Why its last checkpoint could not be stored.' })),
  },
  { description: "A session's pose and health." },
);
export type SessionState = Static<typeof SessionStateSchema>;

export const SessionListSchema = Type.Object(
  { sessions: Type.Array(SessionStateSchema) },
  { description: 'Every session, in the order of the ids.' },
);
export type SessionList = Static<typeof SessionListSchema>;

export const STORAGE_ERROR_HEADER = 'mins-storage-error';
export const StorageErrorSchema = Type.String({
  description:
    'Only if the change could not be stored, and then the reason. The change is in force, but a restart undoes it until a later write succeeds.',
});

export const PutResultSchema = Type.Object(
  {
    id: SessionIdSchema,
    result: Type.Enum(['created', 'unchanged', 'replaced']),
    storageError: Type.Optional(StorageErrorSchema),
  },
  { description: 'What the rig did to the session.' },
);
export type PutResult = Static<typeof PutResultSchema>;

export const AccessSchema = Type.Object(
  {
    role: Type.Enum(['viewer', 'robot', 'admin']),
    name: Type.Optional(Type.String({ description: "The token's. Absent on a server without tokens." })),
    sessions: Type.Optional(Type.Array(Type.String(), { description: 'The ids and patterns that it is bound to.' })),
  },
  { description: 'What the caller may do.' },
);
export type Access = Static<typeof AccessSchema>;

const encoding = Type.Optional(
  Type.Enum(['json', 'yaml'], { description: 'Of the answer. The default is json, unless Accept asks for YAML.' }),
);

export const ConfigQuerySchema = closed({ encoding });

export const CalibrationQuerySchema = closed({
  format: Type.Optional(
    Type.Enum(['report', 'rig'], { default: 'report', description: 'rig gives only the rig for the next boot.' }),
  ),
  encoding,
});

export const MapQuerySchema = closed({
  format: Type.Optional(Type.Enum(['pcd', 'ply'], { default: 'pcd', description: 'Of the binary file.' })),
});
export type MapFormat = NonNullable<Static<typeof MapQuerySchema>['format']>;
