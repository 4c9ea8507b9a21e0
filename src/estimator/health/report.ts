import type { Health, SensorHealth } from '../../protocol/health.js';
import { sendsPackets } from '../../protocol/rig-sensors.js';
import { rateOf } from '../context/arrivals.js';
import type { RigContext } from '../context/rig-context.js';
import type { LifeCycle } from '../filter/life-cycle.js';
import { mapHealthOf } from './checks/map.js';
import type { Monitor } from './monitor.js';

export interface InputQueues {
  /** The stamp of the newest IMU sample. */
  t?: number;
  /** Packets that wait before the filter: IMU samples for reordering, and images for the gyro. */
  queued(sensor: string): number;
}

function noiseScaleOf({ imuName, imu, statedImu, rig }: RigContext, life: LifeCycle, name: string): number {
  if (name === imuName) return Math.max(imu.gyroNoise / statedImu.gyroNoise, imu.accelNoise / statedImu.accelNoise);
  return Math.min(life.leader?.records[name].noiseScale.factor ?? 1, rig.sensors[name].maxNoiseScale);
}

function sensorHealth(
  context: RigContext,
  life: LifeCycle,
  monitor: Monitor,
  name: string,
  queues: InputQueues,
): SensorHealth {
  const arrivals = context.memory.arrivals[name];
  const { fused, dropped, innovation, innovations, lastFused } = life.countsOf(name);
  const config = context.rig.sensors[name];
  const weak = life.leader?.sensor(name)?.weakness?.weak;
  const isImu = name === context.imuName;
  const now = (queues.t ?? -Infinity) - (isImu ? 0 : life.calibrationOf(name).timeOffset.values[0]);
  const [state, rate] = [monitor.stateOf(name), rateOf(arrivals, now)];
  return {
    type: config.type,
    state,
    // The stamps alone would leave a dead IMU its rate, since they are measured against its own clock.
    rate: state === 'silent' && rate !== null ? 0 : rate,
    delay: isImu && queues.t !== undefined ? 0 : arrivals.delay,
    // A constraint has no packets, so each use of it counts as one.
    received: sendsPackets(config)
      ? arrivals.received
      : Object.values(dropped).reduce((sum, uses) => sum + uses, fused),
    fused,
    waiting: life.waiting(name) + queues.queued(name),
    dropped: { ...dropped },
    innovation: innovations > 0 ? innovation : null,
    noiseScale: noiseScaleOf(context, life, name),
    lastFused,
    ...(isImu && { clipped: monitor.clipped }),
    ...(weak && { weak: structuredClone(weak) }),
  };
}

export function reportHealth(context: RigContext, life: LifeCycle, monitor: Monitor, queues: InputQueues): Health {
  const { leader, waitingFor } = life;
  const { origin, resets } = context.memory;
  const map = mapHealthOf(context, leader);
  return {
    t: queues.t ?? null,
    status: leader?.poseStatus ?? 'initializing',
    frame: leader?.status.frame ?? 'local',
    ...(waitingFor && { waitingFor }),
    ...(origin && { origin: { ...origin } }),
    ...(map && { map }),
    atRest: leader?.status.atRest ?? false,
    resets,
    clones: leader?.state.clones.length ?? 0,
    sensors: Object.fromEntries(
      Object.keys(context.rig.sensors).map((name) => [name, sensorHealth(context, life, monitor, name, queues)]),
    ),
    diagnoses: monitor.diagnoses,
  };
}
