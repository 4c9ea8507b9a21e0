// A hold begins when the IMU is quiet, a witness says `still`, and neither another nor the filter's velocity objects.
// It lasts until one of them does. While no witness vouches for it, the position grows as unsure as a creep would make it.
import type { Vec3 } from '../../math/vec3.js';
import { type FilterParts, noteAid } from '../fusion/port.js';
import type { Sensor } from '../sensors/sensor.js';
import type { PoseVariable } from '../state/state.js';
import { loosen } from '../state/world.js';
import { SAME_INSTANT } from '../time.js';
import { addBerth, doubtPlace, pinOf, removeBerth, tieToBerth } from './berth.js';
import { createQuiet, isTurning, listen, type Quiet, speedSigmas } from './quiet.js';
import { CREEP, STILL, type Testimony } from './testimony.js';
import type { Trace } from './trace.js';

interface Hold {
  berth?: PoseVariable;
  /** The position that is reported meanwhile. */
  pin?: Vec3;
  /** The time of the last clone that was held. */
  until: number;
  /** Clones in a row that did not fit the berth. */
  misses: number;
  /** When a witness last said `still`, over how many seconds, and the variance that has been added since. */
  vouchedAt: number;
  look: number;
  doubt: number;
}

export interface RestMemory {
  readonly quiet: Quiet;
  /** By sensor: what it measured, and until when its last `moved` forbids a hold. */
  readonly traces: Map<string, Trace>;
  readonly vetoes: Map<string, number>;
  hold?: Hold;
}

/** Seconds by which the hold trails the IMU, so that the first of a motion is seen before it is held. */
const LAG = 0.4;
const LONGEST_JOLT_SECONDS = 5;
/** Of the filter's velocity from 0. */
const SPEED_SIGMAS = { begin: 3.5, end: 5 };
/** Clones in a row. One may miss because the robot has settled on its springs. */
const MISSES_TO_END = 2;
/** m/s along each axis, of a creep that nothing sees. */
const CREEP_SIGMA = CREEP / Math.sqrt(3);

const createHold = (t: number): Hold => ({ until: t - SAME_INSTANT, misses: 0, vouchedAt: t, look: 0, doubt: 0 });

/** @param restsAt the time at which the robot is taken to rest, on the IMU's word alone */
export const createRestMemory = (restsAt?: number): RestMemory => ({
  quiet: createQuiet(),
  traces: new Map(),
  vetoes: new Map(),
  hold: restsAt === undefined ? undefined : createHold(restsAt),
});

/** Finds out when a robot stands still, and keeps it in place meanwhile. */
export class Standstill {
  readonly #filter: FilterParts;
  readonly #memory: RestMemory;

  constructor(filter: FilterParts, memory: RestMemory) {
    this.#filter = filter;
    this.#memory = memory;
  }

  /** Where the IMU is reported to be, while that is not the estimate itself. */
  get pin(): Vec3 | undefined {
    const { standing, trajectory } = this.#filter;
    const { berth, pin } = this.#memory.hold ?? {};
    return standing.atRest && berth && pin ? pinOf(trajectory.state, berth, pin) : undefined;
  }

  traceOf(sensor: string): Trace {
    const { traces } = this.#memory;
    const trace = traces.get(sensor) ?? [];
    traces.set(sensor, trace);
    return trace;
  }

  /** After each IMU step of `dt` seconds. A jolt, as of someone getting in, only pauses a hold. */
  listen(dt: number): void {
    const { trajectory, standing } = this.#filter;
    if (!listen(this.#memory.quiet, trajectory, dt)) standing.atRest = false;
    if (this.#memory.hold) trajectory.wantClone();
  }

  /** After each clone. */
  judge(witnesses: ReadonlyMap<string, Sensor>): void {
    const { trajectory, session, standing } = this.#filter;
    const memory = this.#memory;
    const { now, state } = trajectory;
    if (!session.settings.holdAtRest) return this.#release();
    if (now - (memory.hold?.until ?? now) > LONGEST_JOLT_SECONDS + trajectory.clonePeriod) return this.#release();
    // A jolt has quiet instants, at which the robot is at its fastest.
    if (now - memory.quiet.since < LAG) return;

    const { still, moved } = this.#hear(witnesses);
    const limit = standing.atRest ? SPEED_SIGMAS.end : SPEED_SIGMAS.begin;
    if (moved || speedSigmas(state) > limit || isTurning(memory.quiet, trajectory)) return this.#release(moved);
    if (still && [...memory.vetoes.values()].every((until) => until < now)) {
      memory.hold ??= createHold(now - STILL.seconds);
      Object.assign(memory.hold, { vouchedAt: now, look: still.seconds, doubt: 0 });
    } else if (memory.hold) this.#doubt(memory.hold);
    if (memory.hold) this.#keep(memory.hold);
  }

  /** The promptest `still`, and any `moved`. */
  #hear(witnesses: ReadonlyMap<string, Sensor>): { still?: Testimony; moved?: Testimony } {
    const { quiet, vetoes } = this.#memory;
    const heard: { still?: Testimony; moved?: Testimony } = {};
    for (const [name, witness] of witnesses) {
      const testimony = witness.testify?.(quiet.since);
      if (!testimony) continue;
      const { verdict, seconds, metres } = testimony;
      if (seconds < (heard[verdict]?.seconds ?? Infinity)) heard[verdict] = testimony;
      // A witness needs as long to see the same motion again. Far below a creep, it is its own drift that it saw.
      if (verdict === 'still') vetoes.delete(name);
      else if (metres > (CREEP / 2) * seconds) vetoes.set(name, this.#filter.trajectory.now + 2 * seconds);
    }
    return heard;
  }

  #doubt(hold: Hold): void {
    const { state, now } = this.#filter.trajectory;
    const lapse = now - hold.vouchedAt;
    // A short lapse is noise. A long one may be a creep, which began in the later half of the witness's last look.
    const doubt = (CREEP_SIGMA * (lapse + Math.min(lapse, hold.look / 2))) ** 2;
    doubtPlace(state, hold.berth, doubt - hold.doubt);
    hold.doubt = doubt;
  }

  /** Holds the clones that are quiet and due. */
  #keep(hold: Hold): void {
    const { trajectory, standing, session } = this.#filter;
    const { state, now } = trajectory;
    const due = now - Math.min(LAG, session.settings.window / 2);
    const { since } = this.#memory.quiet;
    for (const clone of state.clones.filter(({ t }) => t > hold.until && t >= since && t <= due)) {
      hold.until = clone.t;
      if (!hold.berth) hold.berth = addBerth(state, clone);
      else if (tieToBerth(trajectory, hold.berth, clone.t)) {
        hold.misses = 0;
        hold.pin = pinOf(state, hold.berth, hold.pin);
        standing.atRest = true;
        noteAid(this.#filter, trajectory.clonePeriod);
      } else if (++hold.misses >= MISSES_TO_END) return this.#release();
      else {
        removeBerth(state, hold.berth);
        hold.berth = addBerth(state, clone);
        hold.pin = undefined;
      }
    }
  }

  /** Ends the hold, if there is one, and owns up to the motion that it may have hidden. */
  #release(moved?: Testimony): void {
    const { hold, quiet } = this.#memory;
    const { trajectory, standing } = this.#filter;
    const { state } = trajectory;
    standing.atRest = false;
    this.#memory.hold = undefined;
    if (!hold?.berth) return;
    removeBerth(state, hold.berth);
    loosen(state, { position: 0, yaw: 0, velocity: CREEP });
    const wasHeld = hold.until > quiet.since;
    if (moved && wasHeld) doubtPlace(state, undefined, moved.metres ** 2 / 3);
  }
}
