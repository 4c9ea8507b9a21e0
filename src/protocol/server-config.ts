import Type, { type Static } from 'typebox';
import { checker, withDefaults } from './checker.js';
import { closed, type Filled, GeodeticSchema, NAME_PATTERN } from './fields.js';
import { DEFAULT_HISTORY_BYTES, DEFAULT_HISTORY_DAYS } from './history.js';
import { SERVER_LIMITS, type ServerLimits } from './limits.js';
import { DEFAULT_MAX_RECORDING_BYTES, DEFAULT_RECORDINGS_TOTAL_BYTES, SMALLEST_RECORDING_BYTES } from './recordings.js';

/** Leaves time for the event loop, and for the bursts that scans and images are. */
export const DEFAULT_MAX_LOAD = 0.7;

export const DEFAULT_CHECKPOINT_SECONDS = 3;
export const DEFAULT_IDLE_SECONDS = 300;
export const DEFAULT_HANG_SECONDS = 10;
export const DEFAULT_HEARTBEAT_SECONDS = 5;
export const DEFAULT_CLUSTER = 'mins';
export const DEFAULT_NATS_MAX_BYTES = 4 * 2 ** 30;
export const DEFAULT_LEASE_SECONDS = 5;

const seconds = (fallback: number, description: string): Type.TOptional<Type.TNumber> =>
  Type.Optional(Type.Number({ default: fallback, minimum: 0.05, maximum: 1e6, description }));

const text = (description: string): Type.TOptional<Type.TString> =>
  Type.Optional(Type.String({ minLength: 1, description }));
const list = (description: string): Type.TOptional<Type.TArray<Type.TString>> =>
  Type.Optional(Type.Array(Type.String(), { description }));

const ACCESS = {
  tokenFile: text('The file of `mins token`, which must then exist. The default is tokens.json in dataDir.'),
  allowAnonymous: Type.Optional(Type.Boolean({ description: 'Serve beyond loopback although there are no tokens.' })),
  allowedHosts: list('Host names of the server, besides localhost and IP addresses.'),
  allowedOrigins: list('Origins of the web pages that may call the server.'),
  tlsCert: text('A PEM file with the certificate and its chain. It turns TLS on.'),
  tlsKey: text("A PEM file with the certificate's private key."),
  trustProxy: list('Addresses or ranges of the proxies whose X-Forwarded headers are believed.'),
};

const CLUSTER = {
  nats: text('URLs of NATS servers with JetStream, separated by commas. With it, the server is a node of a cluster.'),
  natsCreds: text('A NATS credentials file.'),
  natsCa: text("A PEM file with the authority of the NATS servers' certificates."),
  natsReplicas: Type.Optional(
    Type.Integer({
      minimum: 1,
      maximum: 5,
      description: 'Copies of each bucket, when it is created. The default is 1.',
    }),
  ),
  natsMaxBytes: Type.Optional(
    Type.Integer({
      minimum: 1e5,
      description:
        'The cap of the bucket of checkpoints, and of that of maps, when it is created. The default is 4 GiB.',
    }),
  ),
  cluster: Type.Optional(
    Type.String({
      pattern: NAME_PATTERN,
      description: `The cluster's name, of letters, digits, _ and -. It starts its buckets and subjects. The default is ${DEFAULT_CLUSTER}.`,
    }),
  ),
  leaseSeconds: Type.Optional(
    Type.Number({
      minimum: 1,
      maximum: 600,
      description: `A silent node keeps its sessions this long. The first node sets it for good. The default is ${DEFAULT_LEASE_SECONDS}.`,
    }),
  ),
};

export const CLUSTER_KEYS = Object.keys(CLUSTER);

const most = (limit: keyof ServerLimits, description: string, maximum = 1e9): Type.TOptional<Type.TInteger> =>
  Type.Optional(Type.Integer({ default: SERVER_LIMITS[limit], minimum: 1, maximum, description }));

const LimitsSchema = closed(
  {
    sessions: most('sessions', 'Sessions, idle ones included.'),
    ingestSockets: most('ingestSockets', 'Ingest sockets of one session.'),
    subscribers: most('subscribers', 'Stream sockets.'),
    connections: most('connections', 'TCP connections of all kinds.'),
    requestSeconds: seconds(SERVER_LIMITS.requestSeconds, 'The time in which a whole request must arrive.'),
    requestsPerSecond: most('requestsPerSecond', 'From one client address, as a mean over 10 s.'),
    maps: most('maps', 'Stored maps.'),
    mapsTotalBytes: most('mapsTotalBytes', 'The files of all stored maps together.', 1e15),
    mapUploads: most('mapUploads', 'Maps that are being put at once.'),
    mapMemoryBytes: most('mapMemoryBytes', 'By how much the process may grow while it builds one map.', 1e15),
  },
  { default: {}, description: 'The most that the server takes.' },
);

export const ServerConfigSchema = closed(
  {
    host: Type.Optional(Type.String({ default: '127.0.0.1', minLength: 1, description: 'The address to listen on.' })),
    port: Type.Optional(
      Type.Integer({ default: 8080, minimum: 0, maximum: 65535, description: '0 picks a free port.' }),
    ),
    dataDir: Type.Optional(
      Type.String({
        default: 'data',
        minLength: 1,
        description: 'Where rigs, calibration and checkpoints are kept.',
      }),
    ),
    ...ACCESS,
    ...CLUSTER,
    workers: Type.Optional(
      Type.Integer({ minimum: 1, maximum: 256, description: 'The most worker threads. The default is one a core.' }),
    ),
    maxLoad: Type.Optional(
      Type.Number({
        default: DEFAULT_MAX_LOAD,
        exclusiveMinimum: 0,
        description:
          'The share of its time up to which a worker takes new sessions. Above 1, sessions may fall behind.',
      }),
    ),
    warmUp: Type.Optional(
      Type.Boolean({
        default: true,
        description: 'Whether a new worker first runs simulated sessions, so that its first robot meets compiled code.',
      }),
    ),
    checkpointSeconds: seconds(
      DEFAULT_CHECKPOINT_SECONDS,
      'The time from a change of a session to its next checkpoint.',
    ),
    idleSeconds: seconds(DEFAULT_IDLE_SECONDS, 'A session without ingest sockets leaves memory after this long.'),
    hangSeconds: seconds(DEFAULT_HANG_SECONDS, 'A worker that spends this long on one packet or request is replaced.'),
    heartbeatSeconds: seconds(DEFAULT_HEARTBEAT_SECONDS, 'The time between pings on every socket.'),
    limits: Type.Optional(LimitsSchema),
    maxRecordingBytes: Type.Optional(
      Type.Integer({
        default: DEFAULT_MAX_RECORDING_BYTES,
        minimum: SMALLEST_RECORDING_BYTES,
        description: 'The cap of each recording.',
      }),
    ),
    recordingsTotalBytes: Type.Optional(
      Type.Integer({
        default: DEFAULT_RECORDINGS_TOTAL_BYTES,
        minimum: 0,
        description: 'The cap of all recordings together. 0 allows none.',
      }),
    ),
    historyDays: Type.Optional(
      Type.Number({
        default: DEFAULT_HISTORY_DAYS,
        minimum: 0,
        maximum: 36_500,
        description: 'How long tracks and events are kept. 0 switches history off.',
      }),
    ),
    historyBytes: Type.Optional(
      Type.Integer({
        default: DEFAULT_HISTORY_BYTES,
        minimum: 1e5,
        maximum: 1e15,
        description: 'The cap of the history of all sessions together. The largest give way first.',
      }),
    ),
    origin: Type.Optional(GeodeticSchema),
    logLevel: Type.Optional(
      Type.Enum(['silent', 'error', 'warn', 'info', 'debug'], { default: 'warn', description: 'How much is logged.' }),
    ),
  },
  { description: 'Settings of `mins serve`.' },
);
export type ServerConfigInput = Static<typeof ServerConfigSchema>;
export type ServerConfig = Filled<ServerConfigInput, 'workers' | 'origin' | keyof typeof ACCESS | keyof typeof CLUSTER>;
export type ClusterSettings = Pick<ServerConfigInput, keyof typeof CLUSTER> & { nats: string };

export const checkServerConfig = checker(ServerConfigSchema, 'bad_config');

/** Checks settings and fills in their defaults. Throws an InputError. */
export const parseServerConfig = (value: unknown): ServerConfig =>
  withDefaults(ServerConfigSchema, checkServerConfig(value)) as ServerConfig;
