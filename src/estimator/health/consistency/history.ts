// Records each sensor's own motion increments, to be compared with the IMU once a sensor is suspect.
import { last } from '../../../math/time.js';
import { norm, vec3, ZERO } from '../../../math/vec3.js';
import type { GivenState } from '../../../protocol/changes.js';
import type { Rig } from '../../../protocol/rig.js';
import type { AidingConfig, Packet, SensorConfig } from '../../../protocol/sensors/index.js';
import type { Finding } from '../../context/finding.js';
import type { RigContext } from '../../context/rig-context.js';
import { INCREMENT_SECONDS, type MotionIncrement } from '../../sensors/ego-motion.js';
import { typeOf } from '../../sensors/index.js';
import type { ImuReading } from '../../state/propagate.js';
import { endOfBurst } from './bursts.js';
import { ConsistencyTest, type FaultHypothesis } from './consistency-test.js';
import { type Biases, createImuLog, endOfBin, type ImuLog, logImu } from './imu-log.js';

/** A fault that a sensor's increments have shown. It stands until they refute it, because most motion shows nothing. */
export interface RigFault {
  hypothesis: FaultHypothesis;
  /** The misfit that the hypothesis had when it was last chosen. */
  misfit: number;
  since: number;
  /** Whether the sensor or the IMU has the fault; unset until that is decided. */
  blames?: 'sensor' | 'imu';
}

/** The search for the one change of the rig that explains why a sensor disagrees with the IMU. */
export interface RepairSearch {
  sensor: string;
  /** The hypotheses that no test has refuted yet. */
  rivals: FaultHypothesis[];
  since: number;
  nextAt: number;
  /** Tests in a row in which the best rival has fitted, if positive, or in which none has. */
  run: number;
  /** Seconds by which the next search waits if this one fails. */
  pause: number;
  /** Whom the sensor's fault blamed at the last test. */
  opener?: RigFault['blames'];
  /** One rival is left, and it is proven. */
  isSettled?: boolean;
  /** The axis of the sensor's world that is up under that rival, unless it is z. */
  up?: string;
}

/** The evidence about a sensor's time offset. */
export interface Timing {
  /** The rig's offset, and the stamp up to which increments have been used. */
  stated: number;
  until: number;
  /** The negative log-likelihood of each offset that is tried. */
  costs: number[];
  /** The number of recent spans that have told offsets apart. */
  spans: number;
  /** Seconds to add to the rig's offset, once they are clear. */
  change?: number;
}

export interface SensorHistory {
  /** What the sensor's ego-motion source keeps between packets, and the stamp of the newest packet. */
  previous?: unknown;
  stamp?: number;
  increments: MotionIncrement[];
  /** The sensor is tested until this time, on the monitor's clock. */
  suspectUntil: number;
  /** The number of searches in a row that found no fault, and the time of the last search. */
  searches: number;
  searchedAt: number;
  fault?: RigFault;
  /** What the sensor's own watch keeps, and the fault that it has found. */
  watch?: unknown;
  finding?: Finding;
  timing?: Timing;
  /** Seconds of clear travel in which the filter had no doubt of the sensor. */
  trusted?: number;
}

export interface ConsistencyMemory {
  log: ImuLog;
  /** The IMU's biases as the user gave them. The filter's estimates may have absorbed the very fault that is sought. */
  biases: Biases;
  readonly histories: Record<string, SensorHistory>;
  /** The rig under which the histories were recorded. */
  rig: Rig;
  testedAt: number;
  repair?: RepairSearch;
}

const MOST_STRIDES = 64;
/** Nothing is integrated across a gap of more than this many seconds. */
const LONGEST_GAP = { imu: 0.3, other: 1.5 };
/** About the widest range of a robot's accelerometer, 16 g, in m/s². */
const LARGEST_FORCE = 150;
const LEAST = { increments: 4, seconds: 2 };

export const createSensorHistory = (): SensorHistory => ({
  increments: [],
  suspectUntil: -1,
  searches: 0,
  searchedAt: 0,
});

export const biasesOf = (given?: GivenState): Biases => ({
  gyroBias: given?.gyroBias ? vec3(given.gyroBias) : ZERO,
  accelBias: given?.accelBias ? vec3(given.accelBias) : ZERO,
});

export const createConsistencyMemory = (rig: Rig): ConsistencyMemory => ({
  log: createImuLog(),
  biases: biasesOf(rig.initialState),
  histories: Object.fromEntries(Object.keys(rig.sensors).map((name) => [name, createSensorHistory()])),
  rig,
  testedAt: 0,
});

/** @param step seconds since the previous sample */
export function recordImu(consistency: ConsistencyMemory, reading: ImuReading, step: number): void {
  // After a gap or an absurd sample the integrated path is wrong for good, and some false mount would fit it.
  if (step > 0 && step <= LONGEST_GAP.imu && norm(reading.accel) < LARGEST_FORCE)
    return logImu(consistency.log, reading, step);
  consistency.log = createImuLog();
  for (const history of Object.values(consistency.histories)) history.increments = [];
}

export function recordPacket({ histories }: ConsistencyMemory, context: RigContext, packet: Packet, now: number): void {
  const history = histories[packet.sensor];
  const config = context.rig.sensors[packet.sensor] as AidingConfig;
  const { egoMotion } = typeOf(config);
  const step = packet.t - (history.stamp ?? -Infinity);
  if (step <= 0 && step > -LONGEST_GAP.other) return;
  const isIdle = egoMotion?.isCostly && now > history.suspectUntil;
  if (isIdle || Math.abs(step) > LONGEST_GAP.other) history.previous = undefined;
  history.stamp = packet.t;
  if (egoMotion?.watch) history.finding = egoMotion.watch(history, packet);
  const increment = isIdle ? undefined : egoMotion?.observe?.(history, packet, config, context);
  if (!increment) return;
  const { travel, from, to } = increment;
  if (now > history.suspectUntil && travel && norm(travel.vector) > 3 * travel.sigma)
    history.trusted = (history.trusted ?? 0) + to - from;
  const { increments } = history;
  while (increments.length > 0 && last(increments).to > increment.from) increments.pop();
  if (increments.push(increment) > MOST_STRIDES) increments.shift();
}

/** The keys in the rig whose change may repair a fault of this sensor. */
export const decidingKeys = (config: SensorConfig): readonly string[] =>
  config.type === 'imu'
    ? ['gyroUnit', 'accelUnit', 'gyroAxes', 'accelAxes']
    : ['enabled', 'T_imu_sensor', ...(typeOf(config).egoMotion?.rigKeys ?? [])];

/** Drops the histories that a change of the rig has made invalid. */
export function followRig(consistency: ConsistencyMemory, { rig, imuName }: RigContext): void {
  if (consistency.rig === rig) return;
  const basisOf = ({ sensors }: Rig, name: string): string =>
    JSON.stringify(decidingKeys(sensors[name]).map((key) => (sensors[name] as Record<string, unknown>)[key]));
  const changed = Object.keys(rig.sensors).filter((name) => basisOf(rig, name) !== basisOf(consistency.rig, name));
  if (changed.includes(imuName)) consistency.log = createImuLog();
  for (const name of changed.includes(imuName) ? Object.keys(rig.sensors) : changed)
    consistency.histories[name] = createSensorHistory();
  if (changed.length > 0) consistency.repair = undefined;
  consistency.rig = rig;
}

/** A test over the sensor's last `seconds`; undefined if the sensor has too few increments. */
export function testOf(
  consistency: ConsistencyMemory,
  context: RigContext,
  sensor: string,
  seconds: number,
): ConsistencyTest | undefined {
  const { log, histories } = consistency;
  if (log.count === 0) return undefined;
  const config = context.rig.sensors[sensor] as AidingConfig;
  const end = endOfBin(log, log.count - 1) - config.timeOffset;
  const travel = typeOf(config).egoMotion?.always;
  const measured: MotionIncrement[] = travel
    ? Array.from({ length: seconds / INCREMENT_SECONDS }, (_, k) => {
        const from = end - seconds + k * INCREMENT_SECONDS;
        return { from, to: from + INCREMENT_SECONDS, travel };
      })
    : histories[sensor].increments.filter(({ to }) => to <= end);
  // The span ends at the sensor's newest increment, so that a late sensor is tested for as long as any other.
  const newest = Math.max(measured.at(-1)?.to ?? end, end - context.settings.window);
  const start = Math.max(newest - seconds, Math.max(endOfBin(log, 0), endOfBurst(log)) - config.timeOffset);
  const increments = measured.filter(({ from }) => from >= start);
  const test =
    increments.length < LEAST.increments ? undefined : new ConsistencyTest(context, consistency, sensor, increments);
  return test && test.seconds >= LEAST.seconds ? test : undefined;
}
