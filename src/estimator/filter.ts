import type { Pose } from '../protocol/messages.js';
import { sensorsOfType } from '../protocol/rig.js';
import type { Packet } from '../protocol/sensors/index.js';
import { attached, type Calibration } from './fusion/calibration.js';
import { createExcitation, type Excitation, informationOf, measureExcitation } from './fusion/excitation.js';
import { driftVariance, type FilterParts, Port, type PortMemory } from './fusion/port.js';
import { type Crew, modesToHold } from './fusion/restraint.js';
import { watchForRunaway } from './fusion/runaway.js';
import type { Standing } from './fusion/standing.js';
import { createWeighing } from './fusion/weighing.js';
import { createTally } from './health/tally.js';
import { Anchor, type AnchorMemory, createAnchorMemory } from './init/anchor.js';
import type { Seed, Start } from './init/seed.js';
import { createRestMemory, type RestMemory, Standstill } from './rest/standstill.js';
import { typeOf } from './sensors/index.js';
import type { Sensor } from './sensors/sensor.js';
import type { Session } from './session.js';
import { totalVariance } from './state/covariance.js';
import type { ImuReading } from './state/propagate.js';
import { createState, partOf, type State } from './state/state.js';
import { SAME_INSTANT } from './time.js';
import { Trajectory, type TrajectoryMemory } from './trajectory/trajectory.js';

export interface FilterMemory {
  readonly trajectory: TrajectoryMemory;
  readonly standing: Standing;
  readonly ports: Record<string, PortMemory>;
  readonly sensors: Record<string, unknown>;
  readonly anchor: AnchorMemory;
  readonly rest: RestMemory;
  readonly excitation: Excitation;
}

/** Seconds for which a new filter counts as tracking on the strength of its start. */
const FRESH_SECONDS = 1.5;

/** One running filter: the trajectory and the sensors that correct it. */
export class Filter implements FilterParts {
  readonly session: Session;
  readonly memory: FilterMemory;
  readonly trajectory: Trajectory;
  readonly anchor: Anchor;
  readonly standstill: Standstill;
  readonly #sensors = new Map<string, Sensor>();
  /** Those that are switched on. */
  readonly #active = new Map<string, Sensor>();

  static start(
    session: Session,
    start: Start,
    seed: Seed,
    first: ImuReading,
    calibrations: Record<string, Calibration>,
  ): Filter {
    const state = createState(seed, seed.sigma);
    const standing: Standing = {
      epoch: start.t,
      frame: start.frame,
      anchored: start.anchored,
      isGuess: start.seeds.length > 1,
      logLikelihood: seed.logPrior ?? 0,
      aidedUntil: FRESH_SECONDS,
      aidedVariance: totalVariance(state.covariance, partOf(state.imu, 'position')),
      atRest: false,
      doubts: { t: -Infinity, count: 0 },
    };
    const ports: FilterMemory['ports'] = {};
    const sensors: FilterMemory['sensors'] = {};
    for (const [name, config] of session.aiding) {
      const type = typeOf(config);
      ports[name] = {
        calibration: attached(calibrations[name], state),
        tally: createTally(),
        sight: type.sight,
        acceptedAt: -Infinity,
        weighing: createWeighing(),
      };
      const [[eldest]] = sensorsOfType(session.rig, config.type);
      sensors[name] = type.sharesMemory && eldest !== name ? sensors[eldest] : type.createMemory();
    }
    const trajectory = Trajectory.createMemory(state, { ...first, t: 0 });
    return new Filter(session, {
      trajectory,
      standing,
      ports,
      sensors,
      anchor: createAnchorMemory(),
      rest: createRestMemory(start.atRest ? 0 : undefined),
      excitation: createExcitation(),
    });
  }

  constructor(session: Session, memory: FilterMemory) {
    this.session = session;
    this.memory = memory;
    this.trajectory = new Trajectory(session, memory.trajectory);
    this.anchor = new Anchor(this, memory.anchor);
    this.standstill = new Standstill(this, memory.rest);
    this.followRig();
  }

  get state(): State {
    return this.trajectory.state;
  }

  get standing(): Standing {
    return this.memory.standing;
  }

  get ports(): Record<string, PortMemory> {
    return this.memory.ports;
  }

  get status(): Pose['status'] {
    if (this.trajectory.now <= this.standing.aidedUntil) return 'tracking';
    return driftVariance(this) > this.session.settings.lostSigma ** 2 ? 'lost' : 'deadReckoning';
  }

  waiting(sensor: string): number {
    return this.#sensors.get(sensor)?.waiting ?? 0;
  }

  sensor(name: string): Sensor | undefined {
    return this.#sensors.get(name);
  }

  /** Takes note of sensors that were switched on or off. One that is off forgets what it held. */
  followRig(): void {
    const ports = this.session.aiding.map(([name]) => new Port(name, this));
    this.#active.clear();
    for (const port of ports) {
      const { name, config } = port;
      const team = ports.filter((other) => other.config.type === config.type && other.config.enabled);
      const trace = this.standstill.traceOf(name);
      const sensor = typeOf(config).create(port, this.memory.sensors[name], { anchor: this.anchor, team, trace });
      this.#sensors.set(name, sensor);
      if (config.enabled) this.#active.set(name, sensor);
      else {
        port.count('disabled', sensor.waiting);
        sensor.forget?.();
        this.ports[name].streak = undefined;
      }
    }
  }

  /** Takes an aiding packet, and fuses it at once if the IMU has passed it. */
  accept(packet: Packet): void {
    const sensor = this.#sensors.get(packet.sensor);
    this.trajectory.wantClone();
    sensor?.accept?.(packet);
    sensor?.fuse?.();
  }

  /** One step of the filter, to an IMU sample. */
  advance({ t, gyro, accel }: ImuReading): void {
    const { trajectory, standing } = this;
    const dt = t - standing.epoch - trajectory.now;
    if (dt < SAME_INSTANT) return;
    const reading = { t: t - standing.epoch, gyro, accel };
    for (const guess of trajectory.bridgeTo(reading)) this.#step(guess, true);
    this.#step(reading);
  }

  /** @param isGuess the reading was made up to cross a gap, and so shows no standstill */
  #step(reading: ImuReading, isGuess = false): void {
    const { trajectory } = this;
    const { gyro, accel } = reading;
    const dt = reading.t - trajectory.now;
    trajectory.advance(reading);
    const isCloned = trajectory.cloneIfDue();
    if (this.state.parameters.length > 0) {
      measureExcitation(this.memory.excitation, gyro, accel, dt);
      if (isCloned) this.#restrainCalibration();
    }
    for (const sensor of this.#active.values()) sensor.fuse?.();
    this.standstill.listen(dt);
    if (isCloned) {
      if (!isGuess) this.standstill.judge(this.#active);
      for (const sensor of this.#active.values()) sensor.cloned?.();
      trajectory.slide();
      watchForRunaway(this);
    }
    this.#checkSanity();
  }

  #restrainCalibration(): void {
    const { state, session, ports, memory } = this;
    const information = informationOf(memory.excitation, session.imu);
    const crews = new Map<string, Crew>();
    for (const [name, config] of session.aiding.filter(([, { enabled }]) => enabled)) {
      const type = typeOf(config);
      const key = `${config.type} ${type.crewOf?.(name, config) ?? name}`;
      const members = [...(crews.get(key)?.members ?? []), ports[name].calibration];
      crews.set(key, { members, sight: type.sight, isWheelFrame: type.isWheelFrame, pull: type.pull });
    }
    state.held = modesToHold(state, [...crews.values()], information);
  }

  #checkSanity(): void {
    const { state, standing } = this;
    const { p, block } = state.imu;
    if (!Number.isFinite(p[0] + p[1] + p[2] + totalVariance(state.covariance, block))) {
      standing.failure = { message: 'The estimate stopped being finite' };
    }
  }
}
