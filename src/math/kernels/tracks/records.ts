import { LINK_VALUES, OBSERVED_VIEW, VIEW_FIRST_LINK, VIEW_MORE_OWN } from '../../track-layout';
import { at } from '../rows';
import { get } from './pairs';

export const POSE_SIZE = 6;
/** A pose, up to nine intrinsics, the pose's rates and a readout time. */
export const MOST_OWN = 22;

/** A count or an index that is stored as a float64. Adding 2⁵² leaves it in the low bits, with no check of its range. */
export function getInteger(base: usize, index: i32): i32 {
  return <i32>reinterpret<i64>(get(base, index) + 4503599627370496.0);
}

export function viewOf(observation: usize): usize {
  return at(0, getInteger(observation, OBSERVED_VIEW));
}

export function ownSizeOf(view: usize): i32 {
  return POSE_SIZE + getInteger(view, VIEW_MORE_OWN);
}

export function firstLinkOf(view: usize): usize {
  return at(view, getInteger(view, VIEW_FIRST_LINK));
}

export function nextLink(link: usize, ownSize: i32): usize {
  return at(link, LINK_VALUES + 2 * ownSize);
}
