// Follows the life cycles of the session and its sensors, runs the checks, and announces every change.
import type { GivenState } from '../../protocol/changes.js';
import type { Diagnosis } from '../../protocol/diagnosis.js';
import type { SensorState, SessionStatus } from '../../protocol/health.js';
import type { Rig } from '../../protocol/rig.js';
import type { Packet } from '../../protocol/sensors/index.js';
import { LONGEST_GAP } from '../imu-order.js';
import type { LifeCycle } from '../life-cycle.js';
import { typeOf } from '../sensors/index.js';
import type { Session } from '../session.js';
import type { ImuReading } from '../state/propagate.js';
import { periodOf } from './arrivals.js';
import { type Audit, auditImu, auditPacket, biasesOf, createAudit } from './audit/audit.js';
import { CHECKS } from './checks/index.js';
import { type Case, reviewCases } from './cases.js';
import type { Finding } from './finding.js';
import { createImuWatch, type ImuWatch, noteImuSample, noteImuStep } from './imu-watch.js';
import { createWatch, followTally, patienceFor, stateOf, type Watch } from './watch.js';

export interface MonitorMemory {
  /** Seconds of IMU data so far, and the stamp that they reach. */
  now: number;
  t?: number;
  checkedAt: number;
  /** Packets since then. */
  packets: number;
  status: SessionStatus;
  readonly watches: Record<string, Watch>;
  readonly imu: ImuWatch;
  readonly audit: Audit;
  /** What a packet showed as it arrived, until when it stands. */
  readonly reports: Map<string, { finding: Finding; until: number }>;
  cases: Case[];
}

const SECONDS_BETWEEN_CHECKS = 0.2;
/** While the IMU's clock stands still, packets set the pace. */
const PACKETS_BETWEEN_CHECKS = 20;
/** Seconds ahead of the IMU from which a stamp is worth a look. */
const AHEAD = 0.3;

export const createMonitor = (rig: Rig): MonitorMemory => ({
  now: 0,
  checkedAt: 0,
  packets: 0,
  status: 'initializing',
  watches: Object.fromEntries(Object.keys(rig.sensors).map((name) => [name, createWatch()])),
  imu: createImuWatch(),
  audit: createAudit(rig),
  reports: new Map(),
  cases: [],
});

export class Monitor {
  readonly #session: Session;
  readonly #life: LifeCycle;
  readonly #memory: MonitorMemory;

  constructor(session: Session, life: LifeCycle, memory: MonitorMemory) {
    this.#session = session;
    this.#life = life;
    this.#memory = memory;
  }

  get diagnoses(): Diagnosis[] {
    return this.#memory.cases.map(({ diagnosis }) => structuredClone(diagnosis));
  }

  get clipped(): number {
    return this.#memory.imu.clipped;
  }

  stateOf(sensor: string): SensorState {
    return this.#memory.watches[sensor].state;
  }

  /** Takes every valid packet as it arrives. */
  hear(sensor: string, t: number): void {
    const { watches, imu, now } = this.#memory;
    const watch = watches[sensor];
    const step = t - (watch.stamp ?? t);
    if (sensor === this.#session.imuName) {
      noteImuStep(imu, step);
      for (const name in watches) watches[name].progress = 0;
    } else if (Math.abs(step) < LONGEST_GAP) watch.progress += step;
    watch.stamp = t;
    watch.heardAt = watch.expectedFrom = now;
    this.#memory.packets++;
  }

  /** @param delay seconds by which an aiding packet lags the IMU */
  noteDelay(sensor: string, t: number, delay: number): void {
    const watch = this.#memory.watches[sensor];
    if (delay >= -AHEAD && delay <= this.#session.settings.window) {
      if (watch.astray) Object.assign(watch.refused, { late: 0, early: 0 });
      watch.astray = undefined;
    } else if (watch.astray && watch.astray.delay * delay > 0)
      Object.assign(watch.astray, { packets: watch.astray.packets + 1, newest: t, delay });
    else watch.astray = { packets: 1, stamp: t, since: this.#memory.now, newest: t, delay };
  }

  /** Takes an aiding packet that the filter has been given. */
  witness(packet: Packet): void {
    auditPacket(this.#memory.audit, this.#session, packet, this.#memory.now);
  }

  /** Takes the state that a reset was given. */
  expect(given: GivenState): void {
    this.#memory.audit.biases = biasesOf(given);
  }

  report(finding: Finding, seconds: number): void {
    this.#memory.reports.set(`${finding.code} ${finding.sensor}`, { finding, until: this.#memory.now + seconds });
  }

  /** Takes the IMU's samples in order. */
  advance(reading: ImuReading): void {
    const memory = this.#memory;
    const {
      statedImu,
      imuName,
      memory: { arrivals },
    } = this.#session;
    const step = reading.t - (memory.t ?? reading.t);
    // A step that is too long to bridge is not time that the robot spent.
    const dt = step > 0 && step <= LONGEST_GAP ? step : 0;
    const period = periodOf(arrivals[imuName]) ?? dt;
    // The other sensors are not to blame for what a gap of the whole stream has swallowed.
    if (dt > 2 * period) for (const watch of Object.values(memory.watches)) watch.expectedFrom += dt - period;
    memory.now += dt;
    memory.t = reading.t;
    memory.watches[imuName].expectedFrom = memory.now;
    auditImu(memory.audit, reading, step);
    noteImuSample(memory.imu, reading, statedImu, { now: memory.now, dt, period });
    memory.packets = 0;
  }

  /** Checks if it is time to, or if the filter has something to announce. */
  checkIfDue(sensor: string): void {
    const { now, checkedAt, packets, watches } = this.#memory;
    const isDue =
      now - checkedAt >= SECONDS_BETWEEN_CHECKS ||
      packets >= PACKETS_BETWEEN_CHECKS ||
      watches[sensor].progress > 1 ||
      this.#session.memory.events.length > 0;
    if (isDue) this.check();
  }

  check(): void {
    const [session, life, memory] = [this.#session, this.#life, this.#memory];
    const { now, watches, imu, reports } = memory;
    const t = memory.t ?? Object.values(watches).find(({ stamp }) => stamp !== undefined)?.stamp ?? 0;
    memory.checkedAt = now;
    memory.packets = 0;
    const status = life.leader?.status ?? 'initializing';
    if (status !== memory.status)
      session.announce({ t, code: 'status', from: memory.status, to: status, message: `The status is now ${status}.` });
    memory.status = status;
    for (const sensor in watches) {
      const watch = watches[sensor];
      const state = this.#nextState(sensor, watch);
      if (state === watch.state) continue;
      session.announce({
        t,
        code: 'sensor',
        sensor,
        from: watch.state,
        to: state,
        message: `${sensor} is now ${state}.`,
      });
      Object.assign(watch, { state, since: now });
    }
    const scene = { session, life, now, watches, imu, audit: memory.audit };
    const findings = CHECKS.flatMap((check) => check(scene));
    for (const { finding, until } of reports.values()) if (now <= until) findings.push(finding);
    memory.cases = reviewCases(
      session,
      memory.cases,
      findings.filter(({ sensor }) => !sensor || watches[sensor].state !== 'off'),
      { now, t },
    );
  }

  #nextState(sensor: string, watch: Watch): SensorState {
    const [session, { now, watches }] = [this.#session, this.#memory];
    const config = session.rig.sensors[sensor];
    const arrivals = session.memory.arrivals[sensor];
    const period = periodOf(arrivals);
    const isEnabled = config.type === 'imu' || config.enabled;
    if (!isEnabled || config.type === 'nonholonomic') watch.expectedFrom = now;
    const silence =
      config.type === 'imu'
        ? Math.max(...Object.values(watches).map(({ progress }) => progress))
        : now - watch.expectedFrom;
    // Places come slowly and late, so the first two may take a while.
    const isSlow = config.type !== 'imu' && typeOf(config).sight === 'place';
    followTally(watch, this.#life.tallyOf(sensor), now);
    return stateOf(watch, {
      now,
      isEnabled,
      isSilent: silence > patienceFor(period, arrivals.disorder, isSlow ? session.settings.window : 0),
      isRunning: this.#life.leader !== undefined,
      pace: session.span + (period ?? 0),
    });
  }
}
