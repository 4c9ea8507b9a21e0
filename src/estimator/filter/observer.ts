import type { RigContext } from '../context/rig-context.js';
import type { FilterParts } from '../fusion/filter-parts.js';
import type { LocalizerMemory } from '../localization/localizer.js';

export type ObservedFilter = FilterParts & { readonly memory: { readonly localizer?: LocalizerMemory } };

/** What a smoother must know of an estimator's filters. It changes none of them. */
export interface FilterObserver {
  /** Called for each filter, also for hypotheses and forks, and maybe more than once. */
  noteFilter(filter: ObservedFilter): void;
  /** Called before each `onPose`. `headingSpread` is the variance that other hypotheses add to the yaw. */
  notePose(leader: ObservedFilter, headingSpread: number): void;
  /** The poses so far have nothing to do with the next. */
  noteReset(): void;
}

export const filterObservers = new WeakMap<RigContext, FilterObserver>();
