import type { StoredMap } from '../../maps/stored-map.js';
import { EnuFrame, type Geodetic } from '../../math/geodesy.js';
import { IDENTITY_TRANSFORM, type Transform } from '../../math/se3.js';
import { yawRotation } from '../../math/so3.js';
import { type Vec3, ZERO } from '../../math/vec3.js';
import type { Frame } from '../../protocol/fields.js';
import type { EstimatorEvent } from '../../protocol/messages.js';
import { aidingSensors } from '../../protocol/rig-sensors.js';
import { type Rig, sensorsOfType, type Settings } from '../../protocol/rig.js';
import type { ImuConfig } from '../../protocol/sensors/imu.js';
import type { AidingConfig } from '../../protocol/sensors/index.js';
import type { ImuReading } from '../state/propagate.js';
import type { TiltModel } from '../trajectory/substitute.js';
import type { MotionModel } from '../trajectory/trajectory.js';
import type { Arrivals } from './arrivals.js';
import { createImuNoiseMeter, type ImuNoiseMeter, measureImuNoise } from './imu-noise.js';
import { createImuScreen, type ImuScreen } from './imu-screen.js';
import type { InnovationListener } from './innovation-listener.js';
import { LevelFrame, type LevelFrameMemory } from './level-frame.js';
import type { Repeats } from './repeats.js';
import type { ScanListener } from './scan-listener.js';
import { mainStateOf, type ObservedState, type SensorTraits, type TraitsOf } from './sensor-traits.js';

export interface ContextMemory {
  rig: Rig;
  origin?: Geodetic;
  /** The origin came from a fix without a usable height, and takes the first height that is measured. */
  lacksOriginHeight?: boolean;
  level?: LevelFrameMemory;
  readonly arrivals: Record<string, Arrivals>;
  readonly imuNoise: ImuNoiseMeter;
  readonly imuScreen: ImuScreen;
  /** By aiding sensor. */
  readonly repeats: Record<string, Repeats>;
  /** The sensors in which the consistency tests have found a wrong unit or mount. */
  readonly misconfigured: Set<string>;
  resets: number;
  /** Events that the listener has not been told of yet. */
  readonly events: EstimatorEvent[];
}

/** Values derived from the rig. They are cached because every IMU sample needs them. */
interface Implications {
  statedImu: ImuConfig;
  gravity: Vec3;
  span: number;
  leastCloneRate: number;
  aiding: readonly [string, AidingConfig][];
  aidingNames: readonly string[];
  countsByType: Record<string, number>;
  traits: Record<string, SensorTraits>;
  mainStates: Record<string, ObservedState>;
  globalFrame: SensorTraits['globalFrame'];
}

function implicationsOf(rig: Rig, traitsOf: TraitsOf): Implications {
  const aiding = aidingSensors(rig);
  const all = aiding.map(([, config]) => traitsOf(config, rig.estimator));
  return {
    statedImu: sensorsOfType(rig, 'imu')[0][1],
    gravity: [0, 0, -rig.gravity],
    span: Math.max(rig.estimator.window, ...all.map(({ cloneSpan = 0 }) => cloneSpan)),
    leastCloneRate: Math.max(0, ...all.map(({ leastCloneRate = 0 }) => leastCloneRate)),
    aiding,
    aidingNames: aiding.map(([name]) => name),
    countsByType: Object.fromEntries(aiding.map(([, { type }]) => [type, sensorsOfType(rig, type).length])),
    traits: Object.fromEntries(aiding.map(([name], k) => [name, all[k]])),
    mainStates: Object.fromEntries(aiding.map(([name], k) => [name, mainStateOf(all[k])])),
    globalFrame: rig.map !== undefined ? 'map' : all.find(({ globalFrame }) => globalFrame)?.globalFrame,
  };
}

/** The rig in force and all else that outlives a single filter. Every part of the estimator may read it. */
export class RigContext implements MotionModel {
  readonly memory: ContextMemory;
  readonly imuName: string;
  /** The frame that a filter in ENU works in. */
  readonly level: LevelFrame = new LevelFrame(this);
  onInnovation?: InnovationListener;
  onScan?: ScanListener;
  #map?: StoredMap;
  readonly #traitsOf: TraitsOf;
  #implied: Implications;
  #imu: ImuConfig;
  #enu?: EnuFrame;

  constructor(memory: ContextMemory, traitsOf: TraitsOf) {
    this.memory = memory;
    this.#traitsOf = traitsOf;
    [[this.imuName]] = sensorsOfType(memory.rig, 'imu');
    this.#implied = implicationsOf(memory.rig, traitsOf);
    this.#imu = this.#scaledImu();
    this.#enu = memory.origin && new EnuFrame(memory.origin);
  }

  get rig(): Rig {
    return this.memory.rig;
  }

  set rig(rig: Rig) {
    this.memory.rig = rig;
    this.#implied = implicationsOf(rig, this.#traitsOf);
    this.#imu = this.#scaledImu();
  }

  get gravity(): Vec3 {
    return this.#implied.gravity;
  }

  get statedImu(): ImuConfig {
    return this.#implied.statedImu;
  }

  /** The IMU's config, with its noise densities raised to what its samples show. */
  get imu(): ImuConfig {
    return this.#imu;
  }

  get settings(): Settings {
    return this.memory.rig.estimator;
  }

  get span(): number {
    return this.#implied.span;
  }

  get tiltModel(): TiltModel {
    const traits = this.aiding.filter(([, { enabled }]) => enabled).map(([name]) => this.traitsOf(name));
    if (traits.some((each) => each.observesTilting) || !traits.some((each) => each.isRollingFrame)) return 'free';
    return traits.some(({ observes }) => observes.includes('height')) ? 'terrain' : 'steady';
  }

  get leastCloneRate(): number {
    return this.#implied.leastCloneRate;
  }

  /** Every sensor but the IMU, as [name, config]. */
  get aiding(): Implications['aiding'] {
    return this.#implied.aiding;
  }

  get aidingNames(): readonly string[] {
    return this.#implied.aidingNames;
  }

  /** The number of aiding sensors of a type that the rig has. */
  countOf(type: AidingConfig['type']): number {
    return this.#implied.countsByType[type];
  }

  /** The traits of the aiding sensor with this name. */
  traitsOf(sensor: string): SensorTraits {
    return this.#implied.traits[sensor];
  }

  /** The main observed state of the aiding sensor with this name. */
  mainStateOf(sensor: string): ObservedState {
    return this.#implied.mainStates[sensor];
  }

  /** Whether a sensor gives the rig a global frame, to which a filter that starts in a local one must be aligned. */
  get hasGlobalFrame(): boolean {
    return this.#implied.globalFrame !== undefined;
  }

  /** Whether the rig has a sensor of position, switched on or not. */
  get measuresPosition(): boolean {
    return this.aiding.some(([name]) => this.mainStateOf(name) === 'horizontalPosition');
  }

  /** The frame in which positions and headings are measured. */
  get globalFrame(): Frame {
    return this.#implied.globalFrame ?? this.rig.initialState?.frame ?? 'local';
  }

  /** From the frame that an aligned filter works in to the global frame. They differ only in ENU, by the level frame. */
  get T_global_world(): Transform {
    return this.globalFrame === 'enu' ? this.level.T_enu_level : IDENTITY_TRANSFORM;
  }

  /** Whether a place on the Earth says nothing of the place in the rig's map. */
  get isMapUnanchored(): boolean {
    return this.rig.map !== undefined && !this.#enu;
  }

  /** The ENU frame; undefined until there is an origin. */
  get enu(): EnuFrame | undefined {
    return this.#enu;
  }

  get map(): StoredMap | undefined {
    return this.#map;
  }

  /** Whether a sensor that is switched on gives scans. */
  get scans(): boolean {
    return this.aiding.some(([name, { enabled }]) => enabled && this.traitsOf(name).scans);
  }

  /** A filter in a map works in that map's frame, so the map's anchor takes the place of the origin and of the level frame. */
  useMap(map: StoredMap): void {
    if (this.rig.map === undefined) return;
    const { anchor } = (this.#map = map);
    this.#enu = this.memory.origin = this.memory.level = undefined;
    if (!anchor) return;
    this.adoptOrigin(anchor, false);
    this.memory.level = { T_enu_level: { R: yawRotation(anchor.yaw), p: ZERO }, centre: ZERO, isFixed: true };
  }

  adoptOrigin({ lat, lon, alt }: Geodetic, lacksHeight: boolean): EnuFrame {
    this.memory.origin = { lat, lon, alt };
    this.memory.lacksOriginHeight = lacksHeight;
    return (this.#enu = new EnuFrame(this.memory.origin));
  }

  /** Forgets what the IMU's readings have shown, because the rig has misread them until now. */
  forgetImuReadings(): void {
    Object.assign(this.memory, { imuNoise: createImuNoiseMeter(), imuScreen: createImuScreen() });
    this.#imu = this.#scaledImu();
  }

  measureImuNoise(reading: ImuReading): void {
    if (measureImuNoise(this.memory.imuNoise, reading, this.statedImu)) this.#imu = this.#scaledImu();
  }

  #scaledImu(): ImuConfig {
    const imu = this.statedImu;
    const gyro = Math.min(this.memory.imuNoise.gyro.noiseScale.factor, imu.maxNoiseScale);
    const accel = Math.min(this.memory.imuNoise.accel.noiseScale.factor, imu.maxNoiseScale);
    if (gyro === 1 && accel === 1) return imu;
    return { ...imu, gyroNoise: gyro * imu.gyroNoise, accelNoise: accel * imu.accelNoise };
  }

  announce(event: EstimatorEvent): void {
    this.memory.events.push(event);
  }
}
