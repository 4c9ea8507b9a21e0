// How a sensor type takes part in starting a filter.
import { type MaybeSteps, type Steps, stepsOf } from '../../math/steps.js';
import type { AidingConfig } from '../../protocol/sensors/index.js';
import type { Start, StartData } from './start.js';

/** What one type's sensors have shown of the last seconds. */
export interface StartProposal {
  /** The robot moves, or the sensors know more than a static start would. */
  readonly rulesOutStaticStart: boolean;
  /** The start that this data gives, if it is enough. It may be costly, and is called only if no better start is found. */
  start(): MaybeSteps<Start | undefined>;
}

export interface StartMethod<Config extends AidingConfig = AidingConfig> {
  /** Methods of a lower rank are asked first, and their starts are preferred. */
  readonly rank: number;
  /** Once this method has a proposal, those of a higher rank are not asked until the IMU's data spans this many seconds. */
  readonly exclusiveSeconds?: number;
  /** The sensors of this type that a start in motion takes; 1 by default. */
  readonly fewestSensors?: number;
  /**
   * Undefined until the sensors have sent enough to tell motion from standstill.
   * @param sensors all of this type in the rig, as [name, config]
   */
  propose(data: StartData, sensors: [string, Config][]): MaybeSteps<StartProposal | undefined>;
}

/** Undefined for a type that cannot start a filter. */
export type StartMethodOf = (config: AidingConfig) => StartMethod | undefined;

/** One proposal for several sensors of a type; undefined if none of them has one. */
export function* joinProposals<Sensor>(
  sensors: readonly Sensor[],
  propose: (sensor: Sensor) => StartProposal | undefined,
): Steps<StartProposal | undefined> {
  const proposals: StartProposal[] = [];
  for (const sensor of sensors) {
    const proposal = propose(sensor);
    if (proposal) proposals.push(proposal);
    yield;
  }
  if (proposals.length === 0) return undefined;
  return {
    rulesOutStaticStart: proposals.some(({ rulesOutStaticStart }) => rulesOutStaticStart),
    start: () => firstStart(proposals, (proposal) => proposal.start()),
  };
}

/** The first start that `attempt` gives for any of the items. */
export function* firstStart<Item>(
  items: readonly Item[],
  attempt: (item: Item) => MaybeSteps<Start | undefined>,
): Steps<Start | undefined> {
  for (const item of items) {
    const start = yield* stepsOf(attempt(item));
    if (start) return start;
    yield;
  }
  return undefined;
}
