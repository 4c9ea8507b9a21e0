import { last } from '../../math/time.js';
import type { Vec3 } from '../../math/vec3.js';
import { count, type Outcome } from '../context/packet-counts.js';
import { isBacked } from '../fusion/faults/sources.js';
import type { FilterParts } from '../fusion/filter-parts.js';
import type { Measurement } from '../fusion/measurement.js';
import type { Fix } from '../fusion/position-model.js';
import type { Updater } from '../fusion/updater.js';
import { augment, release } from '../state/covariance.js';
import { syncCovariance } from '../state/state.js';
import { fitsNeighbours, leastOffset, NEIGHBOURS, QUORUM } from './consensus.js';
import { fitHeading } from './heading-fit.js';
import { type Keyframe, mostRedundant } from './keyframes.js';

export interface KeyframeMemory {
  keyframes: Keyframe[];
  /** By sensor: its latest fixes, if none of them has fitted the keyframes. */
  dissent?: Map<string, { since: number; count: number }>;
}

const MOST_KEYFRAMES = 30;
/** A consensus gives way to this many times as many fixes against it, or else after recoverAfter. */
const OUTVOTING = 4;
/**
 * The start was wrong if these seconds and this count of fixes have no consensus, or if the keyframes of these seconds
 * have this chi-square for each degree of freedom.
 */
export const FAILING = { seconds: 3, count: 6, misfit: 25 };

/** The fixes that a filter holds in its state while its heading is unknown. It drops those that fit no consensus. */
export class KeyframeSet {
  readonly #filter: FilterParts;
  readonly #memory: KeyframeMemory;

  constructor(filter: FilterParts, memory: KeyframeMemory) {
    this.#filter = filter;
    this.#memory = memory;
  }

  /** Returns whether the fix fits the keyframes before it. `measurement` models the sensor's position. */
  add(updater: Updater, { enu: place, sigma }: Fix, measurement: Measurement): boolean {
    const { state } = this.#filter.trajectory;
    const { keyframes } = this.#memory;
    const { columns, H } = updater.linearize(measurement);
    const [{ t, p, imu }] = measurement.poses;
    const point = {
      p,
      block: augment(
        syncCovariance(state),
        columns,
        H,
        [0, 1, 2].map(() => imu.variance.position),
      ),
    };
    const horizontal = (sigma[0] ** 2 + sigma[1] ** 2) / 2;
    // A fork that is aligned anew keeps a height that another sensor has borne out.
    const keepsHeight =
      this.#filter.status.frame !== 'local' && isBacked(this.#filter, { sensor: updater.name, state: 'height' });
    const enu: Vec3 = keepsHeight ? [place[0], place[1], p[2]] : place;
    state.points.push(point);
    keyframes.push({ sensor: updater.name, t, point, enu, variance: [horizontal, horizontal, sigma[2] ** 2] });
    if (!this.#joinsConsensus(updater)) return false;
    if (keyframes.length > MOST_KEYFRAMES) this.#remove(mostRedundant(keyframes, NEIGHBOURS), 'unaligned');
    return true;
  }

  of(sensor: string): Keyframe[] {
    return this.#memory.keyframes.filter((keyframe) => keyframe.sensor === sensor);
  }

  /** Each sensor's keyframes, for the sensors that have a consensus. */
  consensuses(): Keyframe[][] {
    return this.#filter.context.aiding.map(([name]) => this.of(name)).filter(({ length }) => length >= QUORUM);
  }

  /** The keyframes to align to: those of every consensus, or of the best one if they contradict each other. */
  agreeing(): Keyframe[] {
    const groups = this.consensuses();
    const misfitOf = (keyframes: Keyframe[]): number =>
      fitHeading(this.#filter.trajectory.state, keyframes)?.misfit ?? Infinity;
    if (groups.length < 2 || misfitOf(groups.flat()) <= FAILING.misfit) return groups.flat();
    return groups.reduce((best, group) => (misfitOf(group) < misfitOf(best) ? group : best));
  }

  /** As `agreeing`, and drops all other keyframes. */
  keepAgreeing(): Keyframe[] {
    const keyframes = this.agreeing();
    for (const other of this.#memory.keyframes.filter((each) => !keyframes.includes(each)))
      this.#remove(other, 'gated');
    return keyframes;
  }

  /** Drops a sensor's keyframes without counting them. */
  forget(sensor: string): void {
    for (const keyframe of this.of(sensor)) this.#remove(keyframe);
    this.#memory.dissent?.delete(sensor);
  }

  removeAll(outcome: Outcome): void {
    for (const keyframe of [...this.#memory.keyframes]) this.#remove(keyframe, outcome);
  }

  /** Ends the filter, because no heading fits this sensor's fixes to the motion. */
  failStart(sensor: string): void {
    const message = `The fixes of ${sensor} do not fit the motion since the start`;
    this.#filter.status.failure = { reason: 'heading', message, sensor };
  }

  /** Tests the newest keyframe against its sensor's others. If they disagree, the side with less support is dropped. */
  #joinsConsensus(updater: Updater): boolean {
    const { context, trajectory } = this.#filter;
    const own = this.of(updater.name);
    const [earlier, newest] = [own.slice(0, -1), last(own)];
    const dissent = (this.#memory.dissent ??= new Map<string, { since: number; count: number }>());
    const run = dissent.get(updater.name) ?? { since: newest.t, count: 0 };
    if (fitsNeighbours(trajectory.state, own, run.count)) {
      dissent.delete(updater.name);
      updater.noteKeyframe();
      return true;
    }
    dissent.set(updater.name, run);
    run.count++;
    const seconds = newest.t - run.since;
    if (earlier.length < QUORUM) {
      this.#remove(own[0], 'gated');
      updater.noteKeyframe();
      if (seconds >= FAILING.seconds && run.count >= FAILING.count && this.consensuses().length === 0)
        this.failStart(updater.name);
    } else if (seconds >= context.settings.recoverAfter || run.count > OUTVOTING * earlier.length) {
      for (const keyframe of earlier) this.#remove(keyframe, 'gated');
      dissent.delete(updater.name);
      updater.noteKeyframe();
    } else {
      updater.noteKeyframe({ t: newest.t, offset: leastOffset(own), radians: 0 });
      this.#remove(newest, 'gated');
    }
    return false;
  }

  #remove(keyframe: Keyframe, outcome?: Outcome): void {
    const { state } = this.#filter.trajectory;
    const { keyframes } = this.#memory;
    release(state.covariance, keyframe.point.block);
    state.points.splice(state.points.indexOf(keyframe.point), 1);
    keyframes.splice(keyframes.indexOf(keyframe), 1);
    if (outcome) count(this.#filter.records[keyframe.sensor].counts, outcome);
  }
}
