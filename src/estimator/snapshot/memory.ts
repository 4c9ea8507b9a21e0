import { aidingSensors } from '../../protocol/rig-sensors.js';
import type { Rig } from '../../protocol/rig.js';
import { createArrivals } from '../context/arrivals.js';
import { createImuNoiseMeter } from '../context/imu-noise.js';
import { createImuScreen } from '../context/imu-screen.js';
import { createRepeats } from '../context/repeats.js';
import { type ContextMemory, RigContext } from '../context/rig-context.js';
import { LifeCycle, type LifeCycleMemory } from '../filter/life-cycle.js';
import { createMonitor, type MonitorMemory } from '../health/monitor.js';
import { createImageFrontEndMemory, type ImageFrontEndMemory } from '../input/image-front-end.js';
import type { ImuAssemblyMemory } from '../input/imu-assembly.js';
import { createImuOrder, type ImuOrderMemory } from '../input/imu-order.js';
import type { StampOutliers } from '../input/input-stage.js';
import type { JumpMemory } from '../output/jumps.js';
import type { Odom } from '../output/odom.js';
import { traitsOf } from '../sensors/index.js';

/** All that an estimator remembers, as plain data. Its classes add behaviour and keep nothing else that matters. */
export interface Memory {
  readonly context: ContextMemory;
  readonly life: LifeCycleMemory;
  imuAssembly?: ImuAssemblyMemory;
  readonly imuOrder: ImuOrderMemory;
  readonly images: ImageFrontEndMemory;
  readonly stampOutliers: StampOutliers;
  readonly monitor: MonitorMemory;
  readonly jumps: JumpMemory;
  odom?: Odom;
}

export function createMemory(rig: Rig, origin = rig.origin): Memory {
  const arrivals = Object.fromEntries(Object.keys(rig.sensors).map((name) => [name, createArrivals()]));
  const context = {
    rig,
    // A map's anchor is the origin of a rig with a map.
    origin: origin && rig.map === undefined ? { lat: origin.lat, lon: origin.lon, alt: origin.alt } : undefined,
    arrivals,
    imuNoise: createImuNoiseMeter(),
    imuScreen: createImuScreen(),
    repeats: Object.fromEntries(aidingSensors(rig).map(([name]) => [name, createRepeats()])),
    misconfigured: new Set<string>(),
    resets: 0,
    events: [],
  };
  return {
    context,
    life: LifeCycle.createMemory(new RigContext(context, traitsOf)),
    imuOrder: createImuOrder(),
    images: createImageFrontEndMemory(),
    stampOutliers: new Map(),
    monitor: createMonitor(rig),
    jumps: {},
  };
}
