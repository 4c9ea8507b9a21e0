import { type InputError, quote } from '../../protocol/input-error.js';
import type { AccessFlags } from '../flags/access.js';
import { flagError } from '../flags/values.js';

export interface BridgeFlags extends AccessFlags {
  from: string;
  to: string;
  rig: string;
  session?: string;
  topic: string;
  frame: string;
  childFrame?: string;
  rate: string;
  publish: boolean;
  wait: string;
  tf?: 'none' | 'map' | 'both';
  odomFrame: string;
  odomTopic?: string;
  transformTolerance: string;
  planar?: boolean;
  initialPose: string | false;
}

const FOXGLOVE_PORT = 8765;
const refuse = (flag: string, value: string, fix: string): InputError => flagError(flag, `is ${quote(value)}`, fix);

export function robotUrl(from: string): URL {
  const address = from.includes('://') ? from : `ws://${from}${/:\d+$/.test(from) ? '' : `:${FOXGLOVE_PORT}`}`;
  if (/^wss?:\/\/[^#]+$/.test(address) && URL.canParse(address)) return new URL(address);
  throw refuse('--from', from, `Give the address of the robot's foxglove_bridge, such as ws://robot:${FOXGLOVE_PORT}.`);
}

/** So that two robots with one rig file do not share a session by accident. */
export const defaultSession = ({ hostname }: URL): string =>
  hostname
    .replace(/[^\w-]+/g, '-')
    .replace(/^[_-]+|-+$/g, '')
    .slice(0, 64) || 'robot';

export function positive(flag: string, value: string): number {
  if (Number(value) > 0 && Number(value) <= 10_000) return Number(value);
  throw refuse(flag, value, 'Give a number above 0, and of at most 10000.');
}

/** The bridge's node has no namespace that a user would know of, so a name counts from the root. */
export const absolute = (topic: string): string => topic.replace(/^\/?/, '/');

export function outputTopic(topic: string, inputs: string[], flag = '--topic'): string {
  const name = absolute(topic);
  if (!/^(\/[a-z_]\w*)+$/i.test(name)) throw refuse(flag, topic, 'Give a ROS name, such as /mins/odometry.');
  if (!inputs.includes(name)) return name;
  throw refuse(flag, topic, 'The rig reads that topic, so the filter would be fed its own poses. Give another.');
}
