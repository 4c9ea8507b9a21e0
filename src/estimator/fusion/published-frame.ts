import { IDENTITY_TRANSFORM, type Transform } from '../../math/se3.js';
import type { FilterParts } from './filter-parts.js';

/** Whether the filter's positions are in ENU. Those of a yaw hypothesis are, though its frame is still called local. */
export const isInEnu = ({ status }: FilterParts): boolean => status.frame === 'enu' || status.isYawHypothesis;

/** T_published_world: from the frame that the filter works in to the frame of its published poses. */
export const publishedFrameOf = (filter: FilterParts): Transform =>
  isInEnu(filter) ? filter.context.level.T_enu_level : IDENTITY_TRANSFORM;
