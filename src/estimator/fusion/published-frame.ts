// What a filter knows of the frame that it works in.
import { IDENTITY_TRANSFORM, type Transform } from '../../math/se3.js';
import type { FilterParts } from './filter-parts.js';

type Framed = Pick<FilterParts, 'context' | 'status'>;

/** Whether the filter's positions are in ENU. Those of an aligned yaw hypothesis are, though its frame is still called local. */
export const isInEnu = ({ context, status }: Framed): boolean =>
  status.frame === 'enu' || (status.isYawHypothesis && status.isAligned && context.globalFrame === 'enu');

/** Whether the filter's axes are the global frame's, wherever its origin is. */
export const isOriented = ({ status }: Framed): boolean => status.isAligned || status.isTurned === true;

/** Whether a map, positions or a given state fix the global frame without saying where north lies in it. */
export const hasOwnAxes = ({ context, status }: Framed): boolean =>
  context.globalFrame === 'map'
    ? context.isMapUnanchored
    : context.globalFrame !== 'enu' && status.frame !== 'enu' && (status.isAligned || context.measuresPosition);

/** Whether the filter knows where north is. */
export const knowsNorth = (filter: Framed): boolean => isOriented(filter) && !hasOwnAxes(filter);

/** T_published_world: from the frame that the filter works in to the frame of its published poses. */
export const publishedFrameOf = (filter: Framed): Transform =>
  isInEnu(filter) ? filter.context.level.T_enu_level : IDENTITY_TRANSFORM;
