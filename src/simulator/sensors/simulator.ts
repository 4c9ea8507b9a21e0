import type { Random } from '../../math/random.js';
import type { Vec3 } from '../../math/vec3.js';
import type { Rig } from '../../protocol/rig.js';
import type { Surfaces } from '../room/room.js';
import type { Scenery } from '../scenery.js';
import type { SensorSettings } from '../sensor-options.js';
import type { Motion } from '../trajectory/motion.js';

export interface Biases {
  gyroBias: Vec3;
  accelBias: Vec3;
}

/** What the sensors measure. `elapsed` is in seconds since the start. */
export interface World {
  rig: Rig;
  /** The stamp of the start. */
  startTime: number;
  scenery: Scenery;
  /** What LiDARs and lasers see in a sweep that starts then. */
  surfaces(elapsed: number): Surfaces;
  imuMotion(elapsed: number): Motion;
  biases(elapsed: number): Biases;
}

export interface SensorContext {
  world: World;
  settings: SensorSettings;
  /** This sensor's own generator. Fork it and never draw from it, so that every pass gives the same packets. */
  random: Random;
  /** A draw of this sensor's noise with the given standard deviation. */
  noise: (sigma: number) => number;
}

/** A packet without its envelope. */
export type Reading<Packet> = Packet extends unknown ? Omit<Packet, 'sensor' | 't'> : never;

/** Seconds from the start of a measurement to its end, and to the instant that it is stamped with. */
export interface Exposure {
  length: number;
  stamp: number;
}

/** All that the simulator knows of one sensor type. */
export interface SensorSimulator<Config, Packet> {
  /** The default rate, Hz. */
  rate: number;
  /** Left out by a sensor that measures in an instant. */
  exposure?(settings: SensorSettings): Exposure;
  /** A function from the motion of the sensor's own frame to what it reads: one packet, or several with one stamp. */
  reader(
    config: Config,
    context: SensorContext,
  ): (motion: Motion, elapsed: number) => Reading<Packet> | Reading<Packet>[];
}

export const perAxis = (sigma: number | Vec3): Vec3 => (typeof sigma === 'number' ? [sigma, sigma, sigma] : sigma);

export function noisy(value: Vec3, sigma: number | Vec3, noise: SensorContext['noise']): Vec3 {
  const [x, y, z] = perAxis(sigma);
  return [value[0] + noise(x), value[1] + noise(y), value[2] + noise(z)];
}
