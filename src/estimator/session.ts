import { EnuFrame, type Geodetic } from '../math/geodesy.js';
import type { Vec3 } from '../math/vec3.js';
import type { Frame } from '../protocol/fields.js';
import type { EstimatorEvent } from '../protocol/messages.js';
import { type Rig, sensorsOfType, type Settings } from '../protocol/rig.js';
import type { ImuConfig } from '../protocol/sensors/imu.js';
import type { AidingConfig } from '../protocol/sensors/index.js';
import type { Arrivals } from './health/arrivals.js';
import { type ImuNoiseMeter, measureImuNoise } from './imu-noise.js';
import type { ImuReading } from './state/propagate.js';
import type { MotionModel } from './trajectory/trajectory.js';

export interface SessionMemory {
  rig: Rig;
  origin?: Geodetic;
  readonly arrivals: Record<string, Arrivals>;
  readonly imuNoise: ImuNoiseMeter;
  resets: number;
  /** Events that the listener has not been told of yet. */
  readonly events: EstimatorEvent[];
}

/**
 * Clones a second. All tracks of a frame share its error of interpolation. The clones take that up, but with few of
 * them it passes for a time offset that is known three times too well.
 */
const CLONE_RATE_TO_CALIBRATE = 10;

/** What follows from a rig, and is asked for at every sample. */
interface Implications {
  gravity: Vec3;
  span: number;
  leastCloneRate: number;
  aiding: readonly [string, AidingConfig][];
  hasGnss: boolean;
}

function implicationsOf(rig: Rig): Implications {
  const { window, trackWindow } = rig.estimator;
  const cameras = sensorsOfType(rig, 'camera');
  const isTimed = cameras.some(([, { calibrate }]) => calibrate.includes('timeOffset'));
  return {
    gravity: [0, 0, -rig.gravity],
    span: cameras.length > 0 ? Math.max(window, trackWindow) : window,
    leastCloneRate: isTimed ? CLONE_RATE_TO_CALIBRATE : 0,
    aiding: Object.entries(rig.sensors).filter((entry): entry is [string, AidingConfig] => entry[1].type !== 'imu'),
    hasGnss: sensorsOfType(rig, 'gnss').length > 0,
  };
}

/** What outlives any one filter, and all parts of the estimator may read. */
export class Session implements MotionModel {
  readonly memory: SessionMemory;
  readonly imuName: string;
  #implied: Implications;
  #imu: ImuConfig;
  #enu?: EnuFrame;

  constructor(memory: SessionMemory) {
    this.memory = memory;
    [[this.imuName]] = sensorsOfType(memory.rig, 'imu');
    this.#implied = implicationsOf(memory.rig);
    this.#imu = this.#scaledImu();
    this.#enu = memory.origin && new EnuFrame(memory.origin);
  }

  get rig(): Rig {
    return this.memory.rig;
  }

  set rig(rig: Rig) {
    this.memory.rig = rig;
    this.#implied = implicationsOf(rig);
    this.#imu = this.#scaledImu();
  }

  get gravity(): Vec3 {
    return this.#implied.gravity;
  }

  get statedImu(): ImuConfig {
    return this.memory.rig.sensors[this.imuName] as ImuConfig;
  }

  /** With its noise raised to what its samples show. */
  get imu(): ImuConfig {
    return this.#imu;
  }

  get settings(): Settings {
    return this.memory.rig.estimator;
  }

  get span(): number {
    return this.#implied.span;
  }

  get leastCloneRate(): number {
    return this.#implied.leastCloneRate;
  }

  /** Every sensor but the IMU, as [name, config]. */
  get aiding(): Implications['aiding'] {
    return this.#implied.aiding;
  }

  get hasGnss(): boolean {
    return this.#implied.hasGnss;
  }

  /** The frame that fixes and pose packets are in. */
  get externalFrame(): Frame {
    return this.hasGnss ? 'enu' : (this.rig.initialState?.frame ?? 'local');
  }

  /** Undefined until there is an origin. */
  get enu(): EnuFrame | undefined {
    return this.#enu;
  }

  adoptOrigin({ lat, lon, alt }: Geodetic): EnuFrame {
    this.memory.origin = { lat, lon, alt };
    return (this.#enu = new EnuFrame(this.memory.origin));
  }

  measureImuNoise(reading: ImuReading): void {
    if (measureImuNoise(this.memory.imuNoise, reading, this.statedImu)) this.#imu = this.#scaledImu();
  }

  #scaledImu(): ImuConfig {
    const {
      statedImu: imu,
      memory: { imuNoise },
    } = this;
    const [gyro, accel] = [imuNoise.gyro, imuNoise.accel].map(({ weighing }) =>
      Math.min(weighing.factor, imu.maxNoiseScale),
    );
    return { ...imu, gyroNoise: gyro * imu.gyroNoise, accelNoise: accel * imu.accelNoise };
  }

  announce(event: EstimatorEvent): void {
    this.memory.events.push(event);
  }
}
