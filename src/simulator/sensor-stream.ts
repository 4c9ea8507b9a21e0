import type { Random } from '../math/random.js';
import { fromRows } from '../math/se3.js';
import { clockOffset } from '../protocol/rig-sensors.js';
import type { Packet, SensorConfig } from '../protocol/sensors/index.js';
import type { SensorSettings } from './sensor-options.js';
import type { Exposure, SensorSimulator, World } from './sensors/simulator.js';
import { mountedMotion } from './trajectory/motion.js';

export interface SimulatedSensor {
  name: string;
  config: SensorConfig;
  simulator: SensorSimulator<SensorConfig, Packet>;
  settings: SensorSettings;
  /** Only forked, never drawn from, so that every pass gives the same packets. */
  random: Random;
}

/** A lost packet keeps its place, so that merging never searches an endless outage for the next one. */
export interface Slot {
  arrival: number;
  packet?: Packet;
}

const exposureOf = ({ simulator, settings }: SimulatedSensor): Exposure =>
  simulator.exposure?.(settings) ?? { length: 0, stamp: 0 };

/** A function from seconds since the start to the sensor's packets of that instant. */
function sampler(sensor: SimulatedSensor, world: World): (elapsed: number) => Packet[] {
  const { name, config, simulator, settings } = sensor;
  const random = sensor.random.fork('noise');
  const noise = (sigma: number): number => random.gaussian(sigma * settings.noiseScale);
  const read = simulator.reader(config, { world, settings, random: sensor.random, noise });
  const T_imu_sensor = config.type === 'imu' ? undefined : fromRows(config.T_imu_sensor);
  const timeOffset = clockOffset(config);
  const { stamp } = exposureOf(sensor);
  return (elapsed) => {
    const imu = world.imuMotion(elapsed);
    const readings = read(T_imu_sensor ? mountedMotion(imu, T_imu_sensor) : imu, elapsed);
    const t = world.startTime + elapsed + stamp - timeOffset;
    return (Array.isArray(readings) ? readings : [readings]).map((reading) => ({ sensor: name, t, ...reading }));
  };
}

/** Seconds between the stamps of one burst: the time that a driver takes for a packet. */
const WITHIN_BURST = 2e-5;

/** Holds packets until `burst` have gathered, and stamps them as they arrive. A fraction gives bursts of mixed sizes. */
function* inBursts(sensor: SimulatedSensor, world: World, duration: number): Generator<Slot> {
  const { burst, jitter } = sensor.settings;
  const link = sensor.random.fork('bursts');
  const held: Slot[] = [];
  let [due, arrival] = [burst, -Infinity];
  for (const slot of oneByOne({ ...sensor, settings: { ...sensor.settings, jitter: 0 } }, world, duration)) {
    if (held.push(slot) < due) continue;
    due += burst - held.length;
    arrival = Math.max(arrival, slot.arrival + link.between(0, jitter));
    for (const { packet } of held.splice(0)) {
      yield { arrival, packet: packet && { ...packet, t: arrival } };
      arrival += WITHIN_BURST;
    }
  }
}

/** One sensor's packets in the order of their arrival. */
export const sensorStream = (sensor: SimulatedSensor, world: World, duration: number): Generator<Slot> =>
  (sensor.settings.burst > 1 ? inBursts : oneByOne)(sensor, world, duration);

function* oneByOne(sensor: SimulatedSensor, world: World, duration: number): Generator<Slot> {
  const { rate, phase, delay, jitter, outages, dropRate } = sensor.settings;
  const sample = sampler(sensor, world);
  const { length } = exposureOf(sensor);
  const link = sensor.random.fork('link');
  const underWay: Slot[] = [];
  for (let count = 0, elapsed = phase; elapsed + length <= duration; elapsed = phase + ++count / rate) {
    const soonest = world.startTime + elapsed + length + delay;
    // Lost packets are sampled too, so that a fault leaves the noise of the others as it was.
    for (const packet of sample(elapsed)) {
      const lost = link.uniform() < dropRate || outages.some(([from, to]) => elapsed >= from && elapsed < to);
      const slot = { arrival: soonest + link.between(0, jitter), packet: lost ? undefined : packet };
      underWay.splice(underWay.findLastIndex(({ arrival }) => arrival <= slot.arrival) + 1, 0, slot);
    }
    yield* underWay.splice(0, underWay.findLastIndex(({ arrival }) => arrival <= soonest) + 1);
  }
  yield* underWay;
}
