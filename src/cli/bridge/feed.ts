import { type NamedSensor, perTopic, sendsPackets } from '../../protocol/rig-sensors.js';
import type { Rig } from '../../protocol/rig.js';
import { absolute } from './flags.js';

/** One topic of a sensor of the rig, and what became of its messages. */
export interface Feed extends NamedSensor {
  topic: string;
  /** The header.frame_id of its newest message. */
  frame?: string;
  received: number;
  /** Damaged, or not meant for the sensor. */
  skipped: number;
  /** Never sent to the server, mostly because the queue was full. */
  dropped: number;
}

export const feedsOf = (rig: Rig): Feed[] =>
  Object.entries(rig.sensors)
    .filter(([, config]) => sendsPackets(config))
    .flatMap(([sensor, config]) => perTopic({ sensor, config }))
    .map(({ sensor, config, half }) => {
      const topic = absolute(config.topic ?? sensor);
      return { sensor, config, half, topic, received: 0, skipped: 0, dropped: 0 };
    });

/** Sensors that share a socket from the robot and one to the server. */
export interface Lane {
  name: string;
  feeds: Feed[];
  queueBytes: number;
}

/** Scans and images go apart, so that the IMU never waits behind one. Cameras stay together, for their stereo pairs. */
export function lanesOf(feeds: Feed[]): Lane[] {
  const laneOf = ({ config: { type } }: Feed): string => (type === 'lidar' || type === 'camera' ? `${type}s` : 'main');
  return Object.entries({ main: 4, cameras: 16, lidars: 16 })
    .map(([name, MiB]) => ({ name, feeds: feeds.filter((feed) => laneOf(feed) === name), queueBytes: MiB * 2 ** 20 }))
    .filter((lane) => lane.feeds.length > 0);
}
