// One solution for the robot's motion: a filter, or several yaw hypotheses while the heading is unknown.
import { IDENTITY_TRANSFORM, toRows } from '../../math/se3.js';
import type { Packet } from '../../protocol/sensors/index.js';
import { describeHeading, nameOfFrame } from '../alignment/heading-fit.js';
import type { RigContext } from '../context/rig-context.js';
import { isOriented } from '../fusion/published-frame.js';
import type { ImuReading } from '../state/propagate.js';
import type { Marks } from '../trajectory/substitute.js';
import { Filter, type FilterMemory } from './filter.js';
import {
  hasLeftPivot,
  headingSigma,
  mergeYawHypotheses,
  rankYawHypotheses,
  splitIntoYawHypotheses,
  spreadAboutPivot,
  turnIntoYawHypotheses,
} from './yaw-hypotheses.js';

export class Solution {
  /** The memories of the filters, the likeliest first. The list is changed in place. */
  readonly memory: FilterMemory[];
  filters: readonly Filter[];
  leader: Filter;

  constructor(context: RigContext, memory: FilterMemory[]) {
    this.memory = memory;
    this.filters = memory.map((filter) => new Filter(context, filter));
    this.leader = this.filters[0];
  }

  accept(packet: Packet): void {
    const { filters } = this;
    for (let k = 0; k < filters.length; k++) filters[k].accept(packet);
  }

  advance(reading: ImuReading, marks: Marks): void {
    const { filters, leader } = this;
    for (let k = 0; k < filters.length; k++) filters[k].advance(reading, marks);
    const request = leader.alignment.takeSplitRequest();
    if (request && !isOriented(leader)) this.#setFilters(turnIntoYawHypotheses(leader, request));
    else if (leader.status.pivot && (request || hasLeftPivot(leader))) this.#setFilters(spreadAboutPivot(leader));
    else if (leader.alignment.isDriftingAway) this.#splitByYaw(reading.t);
    else if (leader.status.isYawHypothesis) this.#weighHypotheses(reading.t);
  }

  /** Lets the leader search for its place in the map. A place settles the heading too. Returns whether the frame changed. */
  localize(): boolean {
    if (!this.leader.localizer?.search()) return false;
    this.#setFilters([this.leader]);
    return true;
  }

  #setFilters(filters: Filter[]): void {
    this.filters = filters;
    this.leader = filters[0];
    this.memory.splice(0, Infinity, ...filters.map(({ memory }) => memory));
  }

  #splitByYaw(t: number): void {
    const { hypotheses, T_enu_local } = splitIntoYawHypotheses(this.leader);
    this.#setFilters(hypotheses);
    if (!T_enu_local) return;
    const message = 'The position now follows the fixes, but the heading is not known yet.';
    this.leader.status.jumps++;
    this.leader.status.events.push({ t, code: 'aligned', reason: 'heading', message, T_new_old: toRows(T_enu_local) });
  }

  #weighHypotheses(t: number): void {
    const filters = rankYawHypotheses(this.filters);
    const sigma = headingSigma(filters);
    // Each hypothesis follows the heading's progress, since any may take the lead.
    const [isFound] = filters.map(({ alignment }) => alignment.noteHeading(sigma));
    if (!isFound) return this.#setFilters(filters);
    this.#setFilters([mergeYawHypotheses(filters)]);
    const { context, status } = this.leader;
    if (!status.isAligned) return;
    const message = `Aligned to ${nameOfFrame(context)}; ${describeHeading(sigma)}.`;
    status.events.push({
      t,
      code: 'aligned',
      reason: 'heading',
      message,
      T_new_old: toRows(IDENTITY_TRANSFORM),
    });
  }
}
