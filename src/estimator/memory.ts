import type { Rig } from '../protocol/rig.js';
import { createArrivals } from './health/arrivals.js';
import { createMonitor, type MonitorMemory } from './health/monitor.js';
import { createImageFront, type ImageFrontMemory } from './image-front.js';
import { createImuNoiseMeter } from './imu-noise.js';
import { createImuOrder, type ImuOrderMemory } from './imu-order.js';
import type { Leaps } from './intake.js';
import type { JumpMemory } from './jumps.js';
import { LifeCycle, type LifeCycleMemory } from './life-cycle.js';
import type { Odom } from './odom.js';
import { Session, type SessionMemory } from './session.js';

/** All that an estimator remembers, as plain data. Its classes add behaviour and keep nothing else that matters. */
export interface Memory {
  readonly session: SessionMemory;
  readonly life: LifeCycleMemory;
  readonly imuOrder: ImuOrderMemory;
  readonly images: ImageFrontMemory;
  readonly leaps: Leaps;
  readonly monitor: MonitorMemory;
  readonly jumps: JumpMemory;
  odom?: Odom;
}

export function createMemory(rig: Rig, origin = rig.origin): Memory {
  const arrivals = Object.fromEntries(Object.keys(rig.sensors).map((name) => [name, createArrivals()]));
  const session = {
    rig,
    origin: origin && { lat: origin.lat, lon: origin.lon, alt: origin.alt },
    arrivals,
    imuNoise: createImuNoiseMeter(),
    resets: 0,
    events: [],
  };
  return {
    session,
    life: LifeCycle.createMemory(new Session(session)),
    imuOrder: createImuOrder(),
    images: createImageFront(),
    leaps: new Map(),
    monitor: createMonitor(rig),
    jumps: {},
  };
}
