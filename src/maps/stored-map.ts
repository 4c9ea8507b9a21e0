import type { MapAnchor } from '../protocol/maps.js';
import { buildCloudVoxels, type CloudVoxels, nearestInCloud } from './cloud-voxels.js';
import type { MapContent } from './content.js';
import { buildGridField, type GridField, nearestInGrid } from './grid-field.js';
import { buildPyramid, type Pyramid } from './pyramid.js';

export interface MapSettings {
  /** Names the content and these settings. A snapshot holds it in place of the map. */
  hash: string;
  anchor?: MapAnchor;
  /** The map's own error, metres. */
  sigma?: number;
}

export type Surfaces = GridField | CloudVoxels;

/**
 * A map as estimators use it. It is plain data and never changes. Its arrays lie in shared memory, so a message hands it
 * to a thread without a copy.
 */
export interface StoredMap extends MapSettings {
  sigma: number;
  surfaces: Surfaces;
  pyramid: Pyramid;
}

const DEFAULT_SIGMA = 0.04;

/** Takes seconds for a large map. A cloud must have a point, and span at most WIDEST_CLOUD. */
export function buildMap(content: MapContent, settings: MapSettings): StoredMap {
  const surfaces = content.kind === 'grid' ? buildGridField(content) : buildCloudVoxels(content);
  const sigma = settings.sigma ?? Math.max(DEFAULT_SIGMA, surfaces.kind === 'grid' ? surfaces.cell / 2 : 0);
  return { ...settings, sigma, surfaces, pyramid: buildPyramid(surfaces) };
}

/** The start of the record of the surfel nearest to a point, which is measured from the map's corner; or NONE. */
export const nearestSurfel = (surfaces: Surfaces, point: Float64Array): number =>
  surfaces.kind === 'grid' ? nearestInGrid(surfaces, point) : nearestInCloud(surfaces, point);
