// How far two stretches of a drive may have drifted apart, along the shortest way by odometry and by the loops so far.
import type { Transform } from '../../math/se3.js';
import { distance } from '../../math/vec3.js';
import type { Keyframe } from '../odometry/drive-log.js';
import { stepCovariance } from '../odometry/odometry-graph.js';
import type { Stretch } from './submap.js';

/** How far a place may lie from where the graph has it. */
export interface Drift {
  metres: number;
  radians: number;
}

/** A search reaches this many sigmas, and these metres and radians more. */
const REACH = { sigmas: 4, metres: 0.5, radians: 0.05 };
export const UNKNOWN_DRIFT: Drift = { metres: Infinity, radians: Math.PI };

export class DriftGraph {
  readonly #stretches: Stretch[];
  readonly #neighbours: Set<number>[];
  /** The variances of yaw and of position that each stretch gathers. */
  readonly #variances: { yaw: number; position: number }[];

  /** @param ties pairs of stretches that a loop joins */
  constructor(stretches: Stretch[], keyframes: Keyframe[], ties: [number, number][]) {
    this.#stretches = stretches;
    const partOf = (k: number): number | undefined => keyframes.at(stretches[k]?.own[0] ?? Infinity)?.part;
    this.#neighbours = stretches.map((_, k) => new Set([k - 1, k + 1].filter((other) => partOf(other) === partOf(k))));
    for (const [a, b] of ties) {
      this.#neighbours[a].add(b);
      this.#neighbours[b].add(a);
    }
    this.#variances = stretches.map(({ own }, k) => {
      const sums = { yaw: 0, position: 0 };
      const first = partOf(k - 1) === partOf(k) ? Math.max(...stretches[k - 1].own) : own[0];
      for (let index = first; index < own[own.length - 1]; index++) {
        const covariance = stepCovariance(keyframes[index], keyframes[index + 1]);
        sums.yaw += covariance[14];
        sums.position += Math.max(covariance[21], covariance[28]);
      }
      return sums;
    });
  }

  areTied(a: number, b: number): boolean {
    return a === b || this.#neighbours[a].has(b);
  }

  /**
   * The drift to each stretch that lies within so many metres of drift, the nearest along the graph first. A turn on
   * the way moves the start by its distance.
   */
  from(start: number, poses: Transform[], mostMetres: number, mostStretches = Infinity): Map<number, Drift> {
    const placeOf = (k: number): Transform['p'] => poses[this.#stretches[k].own[0]].p;
    const [drifts, queue] = [new Map<number, Drift>(), [{ at: start, yaw: 0, position: 0 }]];
    const seen = new Set([start]);
    for (const { at, ...before } of queue) {
      const own = this.#variances[at];
      const yaw = before.yaw + own.yaw;
      const position = before.position + own.position + own.yaw * distance(placeOf(at), placeOf(start)) ** 2;
      const metres = REACH.metres + REACH.sigmas * Math.sqrt(position);
      if (metres > mostMetres) continue;
      drifts.set(at, { metres, radians: REACH.radians + REACH.sigmas * Math.sqrt(yaw) });
      if (drifts.size >= mostStretches) break;
      for (const next of this.#neighbours[at])
        if (!seen.has(next) && seen.add(next)) queue.push({ at: next, yaw, position });
    }
    return drifts;
  }
}
