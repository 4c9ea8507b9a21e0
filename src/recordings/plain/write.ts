import fs from 'node:fs';
import path from 'node:path';
import { childPath, InputError, quote } from '../../protocol/input-error.js';
import type { StampedPose } from '../../protocol/messages.js';
import { packetChecker } from '../../protocol/packets.js';
import { sendingSensors } from '../../protocol/rig-sensors.js';
import { parseRig, type Rig, type RigInput } from '../../protocol/rig.js';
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

function checkTopics(rig: Rig): void {
  const owners = new Map<string, string>();
  for (const { sensor, config } of sendingSensors(rig)) {
    const name = csvName(sensor, config.topic);
    const problem = `is ${quote(config.topic)}, as that of ${owners.get(name)} is`;
    if (owners.has(name))
      throw new InputError('bad_rig', `${childPath('sensors', sensor)}.topic`, problem, 'Give each sensor its own.');
    owners.set(name, sensor);
  }
}

/** Writes a plain recording into a new or empty folder. Numbers keep every digit. A pose's covariance has no columns. */
export function writeRecording(folder: string, { rig, packets, truth, trueRig }: RecordingContent): void {
  const parsed = parseRig(rig);
  checkTopics(parsed);
  accessing(folder, 'written', () => {
    fs.mkdirSync(folder, { recursive: true });
    if (fs.readdirSync(folder).length > 0) throw fileError(folder, 'is not empty', 'Name a new folder.');
  });
  writeRig(path.join(folder, 'rig.yaml'), rig);
  if (trueRig) writeRig(path.join(folder, TRUE_RIG_FILE), trueRig);
  const check = packetChecker(parsed);
  const writers = new Map<string, Writer>();
  const arrivals = new ArrivalWriter(path.join(folder, ARRIVALS_FILE));
  try {
    for (const { sensor, config } of sendingSensors(parsed)) writers.set(sensor, sensorWriter(folder, sensor, config));
    for (const each of packets) {
      const { arrival, packet } = 'packet' in each ? each : { arrival: undefined, packet: each };
      const checked = check(packet);
      const { sensor } = checked;
      const config = parsed.sensors[sensor];
      const t = writers.get(sensor)?.write(config.type === 'lidar' || config.type === 'camera' ? checked : packet);
      if (arrival !== undefined && t !== undefined) arrivals.write({ sensor, config }, t, arrival);
    }
  } finally {
    for (const writer of [...writers.values(), arrivals]) writer.close?.();
  }
  if (truth) writeTum(path.join(folder, TRUTH_FILE), truth);
}
