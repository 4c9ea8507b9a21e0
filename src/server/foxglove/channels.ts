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

export interface ChannelKind {
  name: string;
  source: Topic;
  schemaName: string;
  schema: string;
  /** @param now Unix seconds */
  convert(message: StreamMessage, now: number): object | undefined;
}

const kind = <Source extends Topic>(
  name: string,
  source: Source,
  schema: { title: string },
  convert: (message: TopicMessages[Source], now: number) => object | undefined,
): ChannelKind => ({ name, source, schemaName: schema.title, schema: JSON.stringify(schema), convert });

/** Robots share `enu`, so that they appear in one scene. A local frame is one robot's own. */
const framesOf = ({ session, frame }: TopicMessages['pose']): Frames => ({
  world: frame === 'enu' ? frame : `${session}/${frame}`,
  body: `${session}/body`,
});

export const CHANNEL_KINDS = [
  kind('tf', 'pose', FOXGLOVE_SCHEMAS.transform, (pose, now) => frameTransform(pose, now, framesOf(pose))),
  kind('pose', 'pose', FOXGLOVE_SCHEMAS.pose, (pose) => poseInFrame(pose, framesOf(pose))),
  kind('fix', 'pose', FOXGLOVE_SCHEMAS.fix, (pose) => pose.geodetic && locationFix(pose, framesOf(pose))),
  kind('health', 'health', HEALTH_SCHEMA, healthMessage),
  kind('log', 'events', FOXGLOVE_SCHEMAS.log, logLine),
];
