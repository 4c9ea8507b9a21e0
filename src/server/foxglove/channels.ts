// The channels that each session has, and how their messages are made from those of /v1/stream.
import type { Topic, TopicMessages } from '../../protocol/sockets.js';
import {
  FOXGLOVE_SCHEMAS,
  type Frames,
  frameTransform,
  locationFix,
  logLine,
  poseInFrame,
} from '../../recordings/session/foxglove.js';
import { HEALTH_SCHEMA, healthMessage } from './health.js';

export type StreamMessage = TopicMessages[Topic];

interface Context {
  /** Unix seconds. */
  now: number;
  /** The name of the session's map. */
  map?: string;
}

export interface ChannelKind {
  name: string;
  source: Topic;
  schemaName: string;
  schema: string;
  convert(message: StreamMessage, context: Context): object | undefined;
}

const kind = <Source extends Topic>(
  name: string,
  source: Source,
  schema: { title: string },
  convert: (message: TopicMessages[Source], context: Context) => object | undefined,
): ChannelKind => ({ name, source, schemaName: schema.title, schema: JSON.stringify(schema), convert });

/** Robots share `enu` and each map's frame, so that they appear in one scene. A local frame is one robot's own. */
function framesOf({ session, frame }: TopicMessages['pose'], { map }: Context): Frames {
  const shared = { enu: 'enu', map: map && `map:${map}`, local: undefined };
  return { world: shared[frame] ?? `${session}/${frame}`, body: `${session}/body` };
}

export const CHANNEL_KINDS = [
  kind('tf', 'pose', FOXGLOVE_SCHEMAS.transform, (pose, at) => frameTransform(pose, at.now, framesOf(pose, at))),
  kind('pose', 'pose', FOXGLOVE_SCHEMAS.pose, (pose, at) => poseInFrame(pose, framesOf(pose, at))),
  kind('fix', 'pose', FOXGLOVE_SCHEMAS.fix, (pose, at) => pose.geodetic && locationFix(pose, framesOf(pose, at))),
  kind('health', 'health', HEALTH_SCHEMA, healthMessage),
  kind('log', 'events', FOXGLOVE_SCHEMAS.log, logLine),
];
