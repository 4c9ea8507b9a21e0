// What a map's file holds, whatever its format.
import type { Vec3 } from '../math/vec3.js';

export const CELL = { unknown: 0, free: 1, occupied: 2 } as const;

/** An occupancy grid: a floor plan whose walls stand upright. */
export interface GridContent {
  kind: 'grid';
  width: number;
  height: number;
  /** Metres along a cell's side. */
  resolution: number;
  /** x, y and yaw in the map of the outer corner of the first cell, as in ROS. */
  origin: Vec3;
  /** A CELL for each cell, row by row. The first row has the least y, and so is an image's last. */
  cells: Uint8Array;
}

export interface CloudContent {
  kind: 'cloud';
  /** Added to each point. It keeps float32 exact enough for a map that lies far from its origin. */
  offset: Vec3;
  /** x, y, z of each point, all finite. */
  points: Float32Array;
}

export type MapContent = GridContent | CloudContent;
