import fs from 'node:fs';
import path from 'node:path';
import { childPath, InputError, quote } from '../../protocol/input-error.js';
import type { StampedPose } from '../../protocol/messages.js';
import { packetChecker } from '../../protocol/packets.js';
import { type NamedSensor, perTopic, sendingSensors, topicKeyOf } from '../../protocol/rig-sensors.js';
import { parseRig, type Rig, type RigInput } from '../../protocol/rig.js';
import type { ImuPacket } from '../../protocol/sensors/imu.js';
import type { Packet } from '../../protocol/sensors/index.js';
import { accessing, fileError } from '../files.js';
import { writeRig } from '../rig-file.js';
import { writeTum } from '../tum.js';
import { ArrivalWriter } from './arrivals.js';
import { ARRIVALS_FILE, csvName, TRUE_RIG_FILE, TRUTH_FILE } from './layout.js';
import { sensorWriter, type Writer } from './sensor-writers.js';

export interface RecordingContent {
  rig: RigInput | Rig;
  /** Bare, or with the time of their arrival on the IMU's clock. */
  packets: Iterable<Packet | { arrival: number; packet: Packet }>;
  truth?: Iterable<StampedPose>;
  /** The robot as it truly is, where that is known. */
  trueRig?: RigInput | Rig;
}

export function checkTopics(rig: Rig): void {
  const owners = new Map<string, string>();
  for (const { sensor, config, half } of sendingSensors(rig).flatMap(perTopic)) {
    const name = csvName(sensor, config.topic);
    const problem = `is ${quote(config.topic)}, as that of ${owners.get(name)} is`;
    if (owners.has(name))
      throw new InputError(
        'bad_rig',
        `${childPath('sensors', sensor)}.${topicKeyOf(half)}`,
        problem,
        'Give each sensor its own.',
      );
    owners.set(name, sensor);
  }
}

/** The files that are written have the usual columns, whatever those of the rig's own recording are. */
function withUsualColumns(rig: RigInput | Rig): RigInput {
  const sensors = Object.entries<object>(rig.sensors).map(([name, config]) => {
    const keys = Object.entries(config).filter(([key]) => !['columns', 'rows', 'accelRows'].includes(key));
    return [name, Object.fromEntries(keys)] as const;
  });
  return { ...rig, sensors: Object.fromEntries(sensors) } as RigInput;
}

/** Writes a plain recording into a new or empty folder. Numbers keep every digit. A pose's covariance has no columns. */
export function writeRecording(folder: string, { rig, packets, truth, trueRig }: RecordingContent): void {
  const parsed = parseRig(rig);
  checkTopics(parsed);
  accessing(folder, 'written', () => {
    fs.mkdirSync(folder, { recursive: true });
    if (fs.readdirSync(folder).length > 0) throw fileError(folder, 'is not empty', 'Name a new folder.');
  });
  writeRig(path.join(folder, 'rig.yaml'), withUsualColumns(rig));
  if (trueRig) writeRig(path.join(folder, TRUE_RIG_FILE), trueRig);
  const check = packetChecker(parsed);
  const topics: (NamedSensor & { writer: Writer })[] = [];
  const arrivals = new ArrivalWriter(path.join(folder, ARRIVALS_FILE));
  try {
    for (const topic of sendingSensors(parsed).flatMap(perTopic))
      topics.push({ ...topic, writer: sensorWriter(folder, topic) });
    for (const each of packets) {
      const { arrival, packet } = 'packet' in each ? each : { arrival: undefined, packet: each };
      const checked = check(packet);
      for (const { sensor, config, half, writer } of topics) {
        if (sensor !== checked.sensor || (half && !(checked as Partial<ImuPacket>)[half])) continue;
        const t = writer.write(['lidar', 'laser', 'camera'].includes(config.type) ? checked : packet);
        if (arrival !== undefined) arrivals.write({ sensor, config }, t, arrival);
      }
    }
  } finally {
    for (const writer of [...topics.map(({ writer }) => writer), arrivals]) writer.close?.();
  }
  if (truth) writeTum(path.join(folder, TRUTH_FILE), truth);
}
