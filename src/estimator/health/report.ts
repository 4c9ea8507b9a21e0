import type { Health, SensorHealth } from '../../protocol/health.js';
import type { LifeCycle } from '../life-cycle.js';
import type { Session } from '../session.js';
import { rateOf } from './arrivals.js';
import type { Monitor } from './monitor.js';

export interface Front {
  /** The stamp of the newest sample. */
  t?: number;
  /** Packets that wait before the filter: IMU samples for reordering, and images for the gyro. */
  held(sensor: string): number;
}

function noiseScaleOf({ imuName, imu, statedImu, rig }: Session, life: LifeCycle, name: string): number {
  if (name === imuName) return Math.max(imu.gyroNoise / statedImu.gyroNoise, imu.accelNoise / statedImu.accelNoise);
  return Math.min(life.leader?.ports[name].weighing.factor ?? 1, rig.sensors[name].maxNoiseScale);
}

function sensorHealth(session: Session, life: LifeCycle, monitor: Monitor, name: string, front: Front): SensorHealth {
  const arrivals = session.memory.arrivals[name];
  const { fused, dropped, innovation, innovations, lastFused } = life.tallyOf(name);
  const { type } = session.rig.sensors[name];
  const weak = life.leader?.sensor(name)?.weak;
  const isImu = name === session.imuName;
  const now = (front.t ?? -Infinity) - (isImu ? 0 : life.calibrationOf(name).timeOffset.values[0]);
  return {
    type,
    state: monitor.stateOf(name),
    rate: rateOf(arrivals, now),
    delay: isImu && front.t !== undefined ? 0 : arrivals.delay,
    // A constraint has no packets, so each use of it counts as one.
    received:
      type === 'nonholonomic' ? Object.values(dropped).reduce((sum, uses) => sum + uses, fused) : arrivals.received,
    fused,
    waiting: life.waiting(name) + front.held(name),
    dropped: { ...dropped },
    innovation: innovations > 0 ? innovation : null,
    noiseScale: noiseScaleOf(session, life, name),
    lastFused,
    ...(isImu && { clipped: monitor.clipped }),
    ...(weak && { weak: structuredClone(weak) }),
  };
}

export function reportHealth(session: Session, life: LifeCycle, monitor: Monitor, front: Front): Health {
  const { leader, waitingFor } = life;
  const { origin, resets } = session.memory;
  return {
    t: front.t ?? null,
    status: leader?.status ?? 'initializing',
    frame: leader?.standing.frame ?? 'local',
    ...(waitingFor && { waitingFor }),
    ...(origin && { origin: { ...origin } }),
    atRest: leader?.standing.atRest ?? false,
    resets,
    clones: leader?.state.clones.length ?? 0,
    sensors: Object.fromEntries(
      Object.keys(session.rig.sensors).map((name) => [name, sensorHealth(session, life, monitor, name, front)]),
    ),
    diagnoses: monitor.diagnoses,
  };
}
