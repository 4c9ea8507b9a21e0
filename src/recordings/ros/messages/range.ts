import { frameName, measured, type Reading } from './common.js';

interface Range {
  header: { frame_id: string };
  range: number;
  min_range: number;
  max_range: number;
}

/** ROS has no message for ranges to anchors, so the frame names the anchor. Limits that are left at 0 do not count. */
export function readRange({ header, range, min_range, max_range }: Range): Reading {
  const isOutside = range < min_range || (max_range > 0 && range > max_range);
  return { anchor: frameName(header.frame_id), range: isOutside ? null : measured(range) };
}
