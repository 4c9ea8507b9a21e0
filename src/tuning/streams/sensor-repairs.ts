// Repairs that an aiding sensor's own packets show.
import { AS_ODOMETRY, type RestartWatch, watchRestarts } from '../../estimator/sensors/pose/restart.js';
import type { Rig } from '../../protocol/rig.js';
import { type GnssPacket, hasFix, withoutStatus } from '../../protocol/sensors/gnss.js';
import type { PosePacket } from '../../protocol/sensors/pose.js';
import type { Repair } from '../repair.js';
import type { SensorData } from './sensor-data.js';

/** A receiver that has lost its fix repeats its last place, so it takes this many different places. */
const FEWEST_PLACES = 10;

/** A driver that never sets a fix's status, though its receiver has fixes. */
function repairFixStatus(sensor: string, packets: readonly GnssPacket[]): Repair[] {
  if (packets.some(hasFix)) return [];
  const fixes = packets.map(withoutStatus).filter(hasFix);
  const places = new Set(fixes.map((fix) => String('enu' in fix ? fix.enu : [fix.lat, fix.lon]))).size;
  if (places < FEWEST_PLACES) return [];
  const evidence = `All ${packets.length} packets say that there is no fix, and yet they hold ${places} different places.`;
  return [{ sensor, keys: { useStatus: false }, evidence }];
}

function repairRestarts(sensor: string, packets: readonly PosePacket[]): Repair[] {
  const memory: { watch?: RestartWatch } = {};
  for (const packet of packets) {
    const finding = watchRestarts(memory, packet);
    if (finding) return [{ sensor, keys: AS_ODOMETRY, evidence: finding.message, isProven: true }];
  }
  return [];
}

export const sensorRepairs = (all: Map<string, SensorData>, rig: Rig): Repair[] =>
  [...all].flatMap(
    ([
      sensor,
      {
        readings: [{ packets }],
      },
    ]) => {
      const config = rig.sensors[sensor];
      if (config.type === 'gnss' && config.useStatus !== false) return repairFixStatus(sensor, packets as GnssPacket[]);
      return config.type === 'pose' ? repairRestarts(sensor, packets as PosePacket[]) : [];
    },
  );
