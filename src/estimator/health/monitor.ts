// Follows the status of the estimator and the state of each sensor, runs the checks, and announces every change.
import type { Vec3 } from '../../math/vec3.js';
import type { GivenState } from '../../protocol/changes.js';
import type { Diagnosis } from '../../protocol/diagnosis.js';
import type { SensorState, SessionStatus } from '../../protocol/health.js';
import type { InputError } from '../../protocol/input-error.js';
import { isEnabled, sendsPackets } from '../../protocol/rig-sensors.js';
import type { Rig } from '../../protocol/rig.js';
import type { Packet } from '../../protocol/sensors/index.js';
import { type Arrivals, periodOf } from '../context/arrivals.js';
import type { Finding } from '../context/finding.js';
import type { RigContext } from '../context/rig-context.js';
import type { LifeCycle } from '../filter/life-cycle.js';
import { isExcluded, isFrozen } from '../fusion/faults/sources.js';
import type { ImuReading } from '../state/propagate.js';
import { LONGEST_GAP } from '../trajectory/gap.js';
import { CHECKS } from './checks/index.js';
import {
  biasesOf,
  type ConsistencyMemory,
  createConsistencyMemory,
  createSensorHistory,
  recordImu,
  recordPacket,
} from './consistency/history.js';
import { type OpenDiagnosis, reviewDiagnoses } from './diagnoses.js';
import { createImuStatistics, type ImuStatistics, noteImuSample, noteImuStep } from './imu-statistics.js';
import { createRefusals, LEAST_REFUSALS, noteRefusal, refusalFindings, type Refusals } from './refusals.js';
import {
  createActivity,
  endMismatch,
  followCounts,
  mostProgress,
  noteMismatch,
  noteStep,
  type SensorActivity,
  silenceLimit,
  stateOf,
  statesNoise,
} from './sensor-activity.js';
import { watchStamp } from './stamp-bursts.js';

export interface MonitorMemory {
  /** Seconds of IMU data so far, and the stamp that they reach. */
  now: number;
  t?: number;
  checkedAt: number;
  /** Packets since the last check or IMU sample. */
  packets: number;
  status: SessionStatus;
  readonly activities: Record<string, SensorActivity>;
  readonly imu: ImuStatistics;
  readonly consistency: ConsistencyMemory;
  /** Findings about single packets, made as they arrived, each with the time at which it expires. */
  readonly reports: Map<string, { finding: Finding; until: number }>;
  /** Absent until a packet is refused. */
  refusals?: Refusals;
  diagnoses: OpenDiagnosis[];
}

const SECONDS_BETWEEN_CHECKS = 0.2;
/** While no IMU samples come, a check runs after this many packets. */
const PACKETS_BETWEEN_CHECKS = 20;
/** A stamp that is more than this many seconds ahead of the IMU may come from another clock. */
const AHEAD = 0.3;
/** The key of the report that says why the IMU's packets give no samples. */
const STALL = 'stall';

export const createMonitor = (rig: Rig): MonitorMemory => ({
  now: 0,
  checkedAt: 0,
  packets: 0,
  status: 'initializing',
  activities: Object.fromEntries(Object.keys(rig.sensors).map((name) => [name, createActivity()])),
  imu: createImuStatistics(),
  consistency: createConsistencyMemory(rig),
  reports: new Map(),
  diagnoses: [],
});

export class Monitor {
  readonly #context: RigContext;
  readonly #life: LifeCycle;
  readonly #memory: MonitorMemory;
  /** Every IMU sample needs these, and a look-up by name is slow. */
  readonly #imuActivity: SensorActivity;
  readonly #imuArrivals: Arrivals;
  readonly #activities: SensorActivity[];

  constructor(context: RigContext, life: LifeCycle, memory: MonitorMemory) {
    this.#context = context;
    this.#life = life;
    this.#memory = memory;
    this.#imuActivity = memory.activities[context.imuName];
    this.#imuArrivals = context.memory.arrivals[context.imuName];
    this.#activities = Object.values(memory.activities);
  }

  get diagnoses(): Diagnosis[] {
    return this.#memory.diagnoses.map(({ diagnosis }) => structuredClone(diagnosis));
  }

  get clipped(): number {
    return this.#memory.imu.clipped;
  }

  stateOf(sensor: string): SensorState {
    return this.#memory.activities[sensor].state;
  }

  /** Takes every valid packet of the IMU that has a gyro reading, as it arrives. */
  noteImuArrival(t: number, gyro: Vec3): void {
    const { imu } = this.#memory;
    const activities = this.#activities;
    noteImuStep(imu, t - (this.#imuActivity.stamp ?? t));
    if (imu.bursts && !watchStamp(imu.bursts, t, gyro)) imu.bursts = undefined;
    for (let k = 0; k < activities.length; k++) activities[k].progress = 0;
    this.#noteHeard(this.#imuActivity, this.#imuArrivals, t);
  }

  /**
   * Takes every valid packet of an aiding sensor, as it arrives.
   * @param delay seconds by which the packet lags the IMU, once that has sent
   */
  noteArrival(sensor: string, t: number, delay: number | undefined): void {
    const { now, activities } = this.#memory;
    const activity = activities[sensor];
    noteStep(activity, t - (activity.stamp ?? t), now - (activity.heardAt ?? now));
    this.#noteHeard(activity, this.#context.memory.arrivals[sensor], t);
    if (delay === undefined) return;
    const isInTime = delay >= -AHEAD && delay <= this.#context.settings.window;
    if (!isInTime) noteMismatch(activity, t, delay, now);
    else if (activity.mismatch) endMismatch(activity);
  }

  /**
   * Takes a packet that was refused. The checks run only on valid packets, of which there may be none, so this raises
   * diagnoses by itself. It runs no other check, because their timing bears on the poses.
   */
  noteRefusal(packet: unknown, error: InputError): void {
    const memory = this.#memory;
    const input = { context: this.#context, activities: memory.activities, now: memory.now };
    const refusals = (memory.refusals ??= createRefusals());
    const packets = noteRefusal(refusals, input, packet, error);
    // At the time of the last check, no diagnosis that outlasted that check has run out.
    if (packets > 0 && packets % LEAST_REFUSALS.unheard === 0)
      this.#review(refusalFindings(refusals, input), memory.checkedAt);
  }

  /** Takes an aiding packet that the filter has been given. */
  noteAccepted(packet: Packet): void {
    const { leader } = this.#life;
    if ('sigma' in packet || 'covariance' in packet)
      this.#memory.activities[packet.sensor].statesNoise = statesNoise(packet);
    // Some false mount or unit would fit the motion that frozen values report.
    if (leader && isExcluded(leader, packet.sensor) && isFrozen(leader, packet.sensor)) return;
    recordPacket(this.#memory.consistency, this.#context, packet, this.#memory.now);
  }

  /** Takes the state that a reset was given. */
  noteGivenState(given: GivenState): void {
    this.#memory.consistency.biases = biasesOf(given);
  }

  /**
   * Takes a change of the rig. The evidence about the `repaired` sensors is void. No diagnosis outlasts its finding
   * now, since its patch was made for the old rig.
   */
  noteChange(repaired: string[]): void {
    const memory = this.#memory;
    const { now } = memory;
    for (const sensor of repaired) {
      Object.assign(memory.activities[sensor], { mismatch: undefined, refused: {}, fusedAt: now });
      memory.refusals?.ofSensors.delete(sensor);
      memory.consistency.histories[sensor] = createSensorHistory();
      for (const [key, { finding }] of memory.reports) if (finding.sensor === sensor) memory.reports.delete(key);
    }
    // The wait for a start is counted anew.
    if (repaired.length > 0) this.#imuActivity.fusedAt = now;
    if (repaired.includes(this.#context.imuName))
      Object.assign(memory, { imu: { ...createImuStatistics(), clipped: memory.imu.clipped } });
    for (const each of memory.diagnoses) if (repaired.length > 0 || each.diagnosis.patch) each.foundAt = -Infinity;
  }

  report(finding: Finding, seconds: number): void {
    this.#memory.reports.set(`${finding.code} ${finding.sensor}`, { finding, until: this.#memory.now + seconds });
  }

  /** Takes a finding that keeps the IMU's packets from becoming samples. It lasts until there is a sample again. */
  reportStall(finding: Finding): void {
    const { reports, now } = this.#memory;
    reports.set(STALL, { finding, until: now });
    this.#memory.packets++;
  }

  /** Takes the IMU's samples in order. */
  advance(reading: ImuReading): void {
    const memory = this.#memory;
    const { statedImu } = this.#context;
    const step = reading.t - (memory.t ?? reading.t);
    // A step that is too long to bridge is not time that the robot spent.
    const dt = step > 0 && step <= LONGEST_GAP ? step : 0;
    const period = periodOf(this.#imuArrivals) ?? dt;
    // A gap of the whole stream must not make the other sensors seem silent.
    if (dt > 2 * period) this.#excuseSilence(dt - period);
    memory.now += dt;
    memory.t = reading.t;
    this.#imuActivity.expectedFrom = memory.now;
    // Readings that the filter has found faulty would make a sound sensor fail its consistency test.
    recordImu(memory.consistency, reading, this.#life.isImuReplaced ? 0 : step);
    noteImuSample(memory.imu, reading, statedImu, { now: memory.now, dt, period });
    memory.packets = 0;
  }

  /** Runs the checks if they are due, or if the filter has events to announce. */
  checkIfDue(sensor: string): void {
    const { now, checkedAt, packets } = this.#memory;
    const isDue =
      now - checkedAt >= SECONDS_BETWEEN_CHECKS ||
      packets >= PACKETS_BETWEEN_CHECKS ||
      this.#activityOf(sensor).progress > 1 ||
      this.#context.memory.events.length > 0;
    if (isDue) this.check();
  }

  check(): void {
    const context = this.#context;
    const life = this.#life;
    const memory = this.#memory;
    const { now, activities, imu, reports } = memory;
    const t = this.#stamp;
    memory.checkedAt = now;
    memory.packets = 0;
    const status = life.leader?.poseStatus ?? 'initializing';
    if (status !== memory.status)
      context.announce({ t, code: 'status', from: memory.status, to: status, message: `The status is now ${status}.` });
    memory.status = status;
    for (const sensor in activities) {
      const activity = activities[sensor];
      const state = this.#nextState(sensor, activity);
      if (state === activity.state) continue;
      context.announce({
        t,
        code: 'sensor',
        sensor,
        from: activity.state,
        to: state,
        message: `${sensor} is now ${state}.`,
      });
      Object.assign(activity, { state, since: now });
    }
    const input = {
      context,
      life,
      now,
      activities,
      imu,
      isImuStalled: this.#isImuStalled,
      diagnoses: memory.diagnoses,
      consistency: memory.consistency,
    };
    const findings: Finding[] = [];
    for (const check of CHECKS) {
      const found = check(input);
      if (found.length > 0) findings.push(...found);
    }
    for (const { finding, until } of reports.values()) if (now <= until) findings.push(finding);
    if (memory.refusals) findings.push(...refusalFindings(memory.refusals, input));
    this.#review(findings, now);
  }

  #noteHeard(activity: SensorActivity, arrivals: Arrivals, t: number): void {
    arrivals.received++;
    activity.stamp = t;
    activity.heardAt = activity.expectedFrom = this.#memory.now;
    this.#memory.packets++;
  }

  #excuseSilence(seconds: number): void {
    for (const activity of this.#activities) activity.expectedFrom += seconds;
  }

  get #isImuStalled(): boolean {
    return this.#memory.reports.get(STALL)?.until === this.#memory.now;
  }

  /** The stamp that events get: the IMU's, or before its first sample any sensor's. */
  get #stamp(): number {
    const { t, activities } = this.#memory;
    return t ?? Object.values(activities).find(({ stamp }) => stamp !== undefined)?.stamp ?? 0;
  }

  #review(findings: Finding[], now: number): void {
    const memory = this.#memory;
    if (memory.diagnoses.length + findings.length === 0) return;
    memory.diagnoses = reviewDiagnoses(
      this.#context,
      memory.diagnoses,
      findings.filter(({ sensor }) => !sensor || memory.activities[sensor].state !== 'off'),
      { now, t: this.#stamp },
    );
  }

  #activityOf(sensor: string): SensorActivity {
    return sensor === this.#context.imuName ? this.#imuActivity : this.#memory.activities[sensor];
  }

  #nextState(sensor: string, activity: SensorActivity): SensorState {
    const context = this.#context;
    const { now } = this.#memory;
    const config = context.rig.sensors[sensor];
    const arrivals = context.memory.arrivals[sensor];
    const period = periodOf(arrivals);

    if (!isEnabled(config) || !sendsPackets(config)) activity.expectedFrom = now;
    const silence = config.type === 'imu' ? mostProgress(this.#activities) : now - activity.expectedFrom;
    // Positions come slowly and late, so the first two may take a while.
    const isSlow = config.type !== 'imu' && context.mainStateOf(sensor) === 'horizontalPosition';
    followCounts(activity, this.#life.countsOf(sensor), now);
    return stateOf(activity, {
      now,
      isEnabled: isEnabled(config),
      isSilent:
        (config.type === 'imu' && this.#isImuStalled) ||
        silence > silenceLimit(period, arrivals.disorder, isSlow ? context.settings.window : 0),
      isRunning: this.#life.leader !== undefined,
      pace: context.span + (period ?? 0),
      period,
    });
  }
}
