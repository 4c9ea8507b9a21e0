import type { Health, SensorHealth } from '../../protocol/health.js';
import type { LifeCycle } from '../life-cycle.js';
import type { Session } from '../session.js';
import { rateOf } from './arrivals.js';

export interface Intake {
  /** The stamp of the newest sample. */
  t?: number;
  /** Packets that wait before the filter: IMU samples for reordering, and images for the gyro. */
  held(sensor: string): number;
}

function noiseScaleOf({ imuName, imu, statedImu, rig }: Session, life: LifeCycle, name: string): number {
  if (name === imuName) return Math.max(imu.gyroNoise / statedImu.gyroNoise, imu.accelNoise / statedImu.accelNoise);
  return Math.min(life.leader?.ports[name].weighing.factor ?? 1, rig.sensors[name].maxNoiseScale);
}

function sensorHealth(session: Session, life: LifeCycle, name: string, intake: Intake): SensorHealth {
  const arrivals = session.memory.arrivals[name];
  const { fused, dropped, innovation, innovations, lastFused } = life.tallyOf(name);
  const { type } = session.rig.sensors[name];
  const weak = life.leader?.sensor(name)?.weak;
  const isImu = name === session.imuName;
  const now = (intake.t ?? -Infinity) - (isImu ? 0 : life.calibrationOf(name).timeOffset.values[0]);
  return {
    type,
    rate: rateOf(arrivals, now),
    delay: isImu && intake.t !== undefined ? 0 : arrivals.delay,
    // A constraint has no packets, so each use of it counts as one.
    received:
      type === 'nonholonomic' ? Object.values(dropped).reduce((sum, uses) => sum + uses, fused) : arrivals.received,
    fused,
    waiting: life.waiting(name) + intake.held(name),
    dropped: { ...dropped },
    innovation: innovations > 0 ? innovation : null,
    noiseScale: noiseScaleOf(session, life, name),
    lastFused,
    ...(weak && { weak: structuredClone(weak) }),
  };
}

export function reportHealth(session: Session, life: LifeCycle, intake: Intake): Health {
  const { leader, waitingFor } = life;
  const { origin, resets } = session.memory;
  return {
    t: intake.t ?? null,
    status: leader?.status ?? 'initializing',
    frame: leader?.standing.frame ?? 'local',
    ...(waitingFor && { waitingFor }),
    ...(origin && { origin: { ...origin } }),
    resets,
    clones: leader?.state.clones.length ?? 0,
    sensors: Object.fromEntries(
      Object.keys(session.rig.sensors).map((name) => [name, sensorHealth(session, life, name, intake)]),
    ),
  };
}
