// A session's own recording: an MCAP file whose channels are fixed. Released, so a change needs a new version.
import type * as Mcap from '@mcap/core';
import { createRequire } from 'node:module';
import type { Geodetic } from '../../math/geodesy.js';
import { EstimatorEventSchema } from '../../protocol/messages.js';
import type { Rig } from '../../protocol/rig.js';
import { FOXGLOVE_SCHEMAS } from './foxglove.js';

export const PROFILE = 'mins-session';
/** Version 2 added the hashes of maps. */
export const FORMAT_VERSION = 2;
/** The metadata record that says why the file ended. */
export const END_RECORD = 'mins-end';

/** The first step of every file. */
export interface Start {
  type: 'start';
  version: number;
  session: string;
  /** The rig in force. The snapshot has it too, but a release older than the file's writer cannot read that. */
  rig: Rig;
  /** Of the session's ENU frame, if it had one. */
  origin?: Geodetic;
  /** The hash of the map that the estimator had, if any. */
  map?: string;
  /** Whether the estimator had had IMU samples. */
  isMidRun: boolean;
  snapshot: Uint8Array;
}

/** Whatever changes an estimator, other than a packet. A request is stored as it came, and only if it was accepted. */
export type Change =
  | { type: 'flush' }
  | { type: 'configure' | 'calibrate' | 'reset'; request?: unknown }
  // The rig's map got new content, of this hash.
  | { type: 'map'; map: string }
  // A new estimator: the rig was replaced, or the last one threw. The origin is the site's, and the sensors in
  // `kept` go on from the last estimator's calibration.
  | { type: 'restart'; rig: Rig; kept?: string[]; origin?: Geodetic; map?: string; afterFault: boolean };

/** In the order of their ids. Those without a schema are MessagePack, and the others JSON. */
export const CHANNELS = {
  packets: undefined,
  changes: undefined,
  pose: FOXGLOVE_SCHEMAS.pose,
  tf: FOXGLOVE_SCHEMAS.transform,
  fix: FOXGLOVE_SCHEMAS.fix,
  log: FOXGLOVE_SCHEMAS.log,
  events: { title: 'mins.Event', ...EstimatorEventSchema },
};
export type ChannelName = keyof typeof CHANNELS;
export const CHANNEL_NAMES = Object.keys(CHANNELS) as ChannelName[];

export const topicOf = (channel: ChannelName): string => `/mins/${channel}`;

const require = createRequire(import.meta.url);
/** Loaded on first use: most servers never record. */
export const mcap = (): typeof Mcap => require('@mcap/core') as typeof Mcap;
