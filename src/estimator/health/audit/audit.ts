// Gathers what each sensor says by itself, to be set against the IMU once the filter is in doubt.
import { norm, vec3, ZERO } from '../../../math/vec3.js';
import type { GivenState } from '../../../protocol/changes.js';
import type { Rig } from '../../../protocol/rig.js';
import type { AidingConfig, Packet } from '../../../protocol/sensors/index.js';
import { typeOf } from '../../sensors/index.js';
import { type Stride, STRIDE_SECONDS } from '../../sensors/witness.js';
import type { Session } from '../../session.js';
import type { ImuReading } from '../../state/propagate.js';
import { last } from '../../time.js';
import { endOfBurst } from './bursts.js';
import { Hearing, type Theory } from './hearing.js';
import { type Biases, createImuLog, type ImuLog, logImu } from './imu-log.js';

/** A fault that a sensor's strides have shown. It stands until they show otherwise, for most motion shows nothing. */
export interface Verdict {
  theory: Theory;
  /** When the theory was last chosen. */
  misfit: number;
  since: number;
  /** Once it has been found for long enough: whose fault it is. */
  blames?: 'sensor' | 'imu';
}

export interface Dossier {
  /** What its witness keeps, and the newest stamp that it was shown. */
  held?: unknown;
  stamp?: number;
  strides: Stride[];
  /** On the monitor's clock. */
  doubtedUntil: number;
  /** Searches in a row that explained nothing, and when the last was. */
  searches: number;
  searchedAt: number;
  verdict?: Verdict;
}

export interface Audit {
  log: ImuLog;
  /** As they were given. The filter's own may have taken up the very fault that is sought. */
  biases: Biases;
  readonly dossiers: Record<string, Dossier>;
  /** The one that all this was gathered under. */
  rig: Rig;
  heardAt: number;
}

const MOST_STRIDES = 64;
/** Seconds. Nothing is integrated across a longer gap. */
const LONGEST_GAP = { imu: 0.3, other: 1.5 };
/** m/s²: about the widest range of a robot's IMU, 16 g. */
const WILDEST_FORCE = 150;
const LEAST = { strides: 4, seconds: 2 };

const createDossier = (): Dossier => ({ strides: [], doubtedUntil: -1, searches: 0, searchedAt: 0 });

export const biasesOf = (given?: GivenState): Biases => ({
  gyroBias: given?.gyroBias ? vec3(given.gyroBias) : ZERO,
  accelBias: given?.accelBias ? vec3(given.accelBias) : ZERO,
});

export const createAudit = (rig: Rig): Audit => ({
  log: createImuLog(),
  biases: biasesOf(rig.initialState),
  dossiers: Object.fromEntries(Object.keys(rig.sensors).map((name) => [name, createDossier()])),
  rig,
  heardAt: 0,
});

/** @param step from the stamp of the sample before */
export function auditImu(audit: Audit, reading: ImuReading, step: number): void {
  // After a gap or a wild sample the integrated path is wrong for good, and would fit some false mount.
  if (step > 0 && step <= LONGEST_GAP.imu && norm(reading.accel) < WILDEST_FORCE)
    return logImu(audit.log, reading, step);
  audit.log = createImuLog();
  for (const dossier of Object.values(audit.dossiers)) dossier.strides = [];
}

export function auditPacket({ dossiers }: Audit, session: Session, packet: Packet, now: number): void {
  const dossier = dossiers[packet.sensor];
  const config = session.rig.sensors[packet.sensor] as AidingConfig;
  const { witness } = typeOf(config);
  const step = packet.t - (dossier.stamp ?? -Infinity);
  if (step <= 0 && step > -LONGEST_GAP.other) return;
  const isIdle = witness?.isCostly && now > dossier.doubtedUntil;
  if (isIdle || Math.abs(step) > LONGEST_GAP.other) dossier.held = undefined;
  dossier.stamp = packet.t;
  const stride = isIdle ? undefined : witness?.observe?.(dossier, packet, config, session);
  if (!stride) return;
  const { strides } = dossier;
  while (strides.length > 0 && last(strides).to > stride.from) strides.pop();
  if (strides.push(stride) > MOST_STRIDES) strides.shift();
}

/** The keys of a sensor that may mend a fault. */
const DECIDING = ['enabled', 'gyroUnit', 'accelUnit', 'T_imu_sensor', 'radii', 'scale', 'baseline', 'intrinsics'];

/** Forgets what a change of the rig has made void. */
export function followRig(audit: Audit, { rig, imuName }: Session): void {
  if (audit.rig === rig) return;
  const basisOf = ({ sensors }: Rig, name: string): string =>
    JSON.stringify(DECIDING.map((key) => (sensors[name] as Record<string, unknown>)[key]));
  const changed = Object.keys(rig.sensors).filter((name) => basisOf(rig, name) !== basisOf(audit.rig, name));
  if (changed.includes(imuName)) audit.log = createImuLog();
  for (const name of changed.includes(imuName) ? Object.keys(rig.sensors) : changed)
    audit.dossiers[name] = createDossier();
  audit.rig = rig;
}

/** Of the sensor's last `seconds`, unless it has said too little. */
export function hear(audit: Audit, session: Session, sensor: string, seconds: number): Hearing | undefined {
  const { log, dossiers } = audit;
  if (log.bins.length === 0) return undefined;
  const config = session.rig.sensors[sensor] as AidingConfig;
  const end = last(log.bins).t - config.timeOffset;
  const travel = typeOf(config).witness?.always;
  const told: Stride[] = travel
    ? Array.from({ length: seconds / STRIDE_SECONDS }, (_, k) => {
        const from = end - seconds + k * STRIDE_SECONDS;
        return { from, to: from + STRIDE_SECONDS, travel };
      })
    : dossiers[sensor].strides.filter(({ to }) => to <= end);
  // Counted back from its newest, so that a late sensor is heard for as long as any.
  const newest = Math.max(told.at(-1)?.to ?? end, end - session.settings.window);
  const start = Math.max(newest - seconds, Math.max(log.bins[0].t, endOfBurst(log)) - config.timeOffset);
  const strides = told.filter(({ from }) => from >= start);
  const hearing = strides.length < LEAST.strides ? undefined : new Hearing(session, audit, sensor, strides);
  return hearing && hearing.seconds >= LEAST.seconds ? hearing : undefined;
}
