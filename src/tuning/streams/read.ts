// Reads one sensor of a recording at a time.
import type { Rig } from '../../protocol/rig.js';
import type { Packet } from '../../protocol/sensors/index.js';
import type { Recording } from '../../recordings/index.js';

/** The packets of the IMU and of the sensors that are named. A file or message that cannot be read is left out. */
export async function* packetsOf(recording: Recording, rig: Rig, wanted: string[] = []): AsyncGenerator<Packet> {
  const sensors = Object.entries(rig.sensors).filter(([name, { type }]) => type === 'imu' || wanted.includes(name));
  const only = { ...rig, sensors: Object.fromEntries(sensors) };
  for await (const { packet } of recording.packets(only, () => undefined))
    if (Object.hasOwn(only.sensors, packet.sensor)) yield packet;
}
