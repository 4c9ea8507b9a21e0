// A survey's scans to a map that is within the limits of stored maps.
import { WIDEST_CLOUD } from '../../maps/cloud-voxels.js';
import { CELL, type CloudContent, type GridContent, type MapContent } from '../../maps/content.js';
import { isTooTall } from '../../maps/formats/point-collector.js';
import { ZERO } from '../../math/vec3.js';
import { checkRange } from '../../protocol/check-range.js';
import { InputError } from '../../protocol/input-error.js';
import { LIMITS } from '../../protocol/limits.js';
import type { PlacedScan, SurveyOptions } from '../survey.js';
import { offsetFor, renderCloud, storedVoxelsOf } from './cloud.js';
import { type Bounds, fittingScans } from './extent.js';
import { frameOf, renderGrid } from './grid.js';
import { findMoved, type HasMoved } from './moved.js';
import { between, complete, type Steps } from './steps.js';

type MapLimits = Record<'mapBytes' | 'mapPoints' | 'mapVoxels' | 'mapPixels' | 'mapSide', number>;

export interface RenderOptions extends Pick<SurveyOptions, 'signal' | 'onProgress'> {
  /** A grid also of a LiDAR's scans, which otherwise give a cloud. */
  grid?: boolean;
  /** Metres along the side of a grid's cell, or of a cloud's voxel. */
  resolution?: number;
  /** In place of a server's, for a smaller map. */
  limits?: Partial<MapLimits>;
}

export interface RenderedMap<Content = MapContent> {
  content: Content;
  /** It is coarser than was asked for, if the limits need that. */
  resolution: number;
  warnings: string[];
}

export const RESOLUTION = { least: 0.01, most: 1, grid: 0.05, cloud: 0.1 };
/** A map that is too large is coarsened by these factors, until it fits. */
const COARSER = { grid: 1.1, cloud: 1.5 };
/** A reader rounds the points anew, which moves a few into other voxels. */
const VOXEL_SHARE = 0.99;
/** The share of the work that finding what has moved takes. */
const MOVED_SHARE = { grid: 0.4, cloud: 0.7 };

const coarser = (resolution: number, factor: number): number => Math.ceil(100 * resolution * factor - 1e-9) / 100;

const emptyError = (): InputError =>
  new InputError(
    'bad_recording',
    'The recording',
    'has no returns that a map could be made of',
    "Check the scanner's minRange, maxRange and mount in the rig, and that its ranges are metres.",
  );

function gridFits(bounds: Bounds, resolution: number, limits: MapLimits): boolean {
  const { width, height } = frameOf(bounds, resolution);
  return width * height <= limits.mapPixels && Math.max(width, height) <= limits.mapSide;
}

function cloudFits({ least, most }: Bounds): boolean {
  const size = most.map((value, axis) => value - least[axis]);
  return Math.max(...size) < WIDEST_CLOUD && !isTooTall(size);
}

type Fitted<Content> = Steps<Omit<RenderedMap<Content>, 'warnings'>>;

function* fittedGrid(
  scans: PlacedScan[],
  hasMoved: HasMoved,
  bounds: Bounds,
  wanted: number,
  limits: MapLimits,
): Fitted<GridContent> {
  let resolution = wanted;
  while (!gridFits(bounds, resolution, limits))
    resolution = Math.min(coarser(resolution, COARSER.grid), RESOLUTION.most);
  const content = yield* renderGrid(scans, hasMoved, bounds, resolution);
  if (!content.cells.includes(CELL.occupied)) throw emptyError();
  return { content, resolution };
}

function* fittedCloud(
  scans: PlacedScan[],
  hasMoved: HasMoved,
  bounds: Bounds,
  wanted: number,
  limits: MapLimits,
): Fitted<CloudContent> {
  const offset = offsetFor(bounds);
  const pointBytes = offset === ZERO ? 12 : 24;
  const mostPoints = Math.min(limits.mapPoints, (limits.mapBytes - LIMITS.mapHeaderBytes) / pointBytes);
  const mostVoxels = VOXEL_SHARE * limits.mapVoxels;
  for (let resolution = wanted; resolution < WIDEST_CLOUD; resolution = coarser(resolution, COARSER.cloud)) {
    const content = yield* renderCloud(scans, hasMoved, offset, resolution, mostPoints);
    if (content?.points.length === 0) break;
    if (content && (content.points.length / 3 <= mostVoxels || storedVoxelsOf(content) <= mostVoxels))
      return { content, resolution };
  }
  throw emptyError();
}

function* render(all: readonly PlacedScan[], options: RenderOptions): Steps<RenderedMap> {
  const [lasers, lidars] = [true, false].map((isPlanar) => all.filter((scan) => scan.isPlanar === isPlanar));
  const kind = options.grid || lidars.length === 0 ? 'grid' : 'cloud';
  const { resolution: wanted = RESOLUTION[kind] } = options;
  const limits = { ...LIMITS, ...options.limits };
  const chosen = kind === 'grid' && lasers.length > 0 ? lasers : lidars;
  const { scans, bounds } = fittingScans(chosen, kind === 'grid', (each) =>
    kind === 'grid' ? gridFits(each, RESOLUTION.most, limits) : cloudFits(each),
  );
  if (scans.length === 0) throw emptyError();
  const hasMoved = yield* between(0, MOVED_SHARE[kind], findMoved(scans));
  const fitted: Fitted<MapContent> = (kind === 'grid' ? fittedGrid : fittedCloud)(
    scans,
    hasMoved,
    bounds,
    wanted,
    limits,
  );
  const { content, resolution } = yield* between(MOVED_SHARE[kind], 1, fitted);
  const warnings: string[] = [];
  if (resolution !== wanted)
    warnings.push(
      `At ${wanted} m the ${kind} would be larger than a server takes, so its resolution is ${resolution} m. For a finer one, map the site in parts.`,
    );
  if (scans.length < chosen.length)
    warnings.push(
      `The drive spans more than one ${kind} may, so the map has only its first ${(chosen[scans.length].t - chosen[0].t).toFixed(0)} s. The trajectory is whole. Map the site in parts.`,
    );
  return { content, resolution, warnings };
}

export function checkRenderOptions({ resolution }: RenderOptions): void {
  if (resolution !== undefined) checkRange('resolution', resolution, RESOLUTION.least, RESOLUTION.most);
}

/** A grid of lasers' scans or a cloud of LiDARs', without the things that moved. Rejects with an InputError. */
export async function renderMap(scans: readonly PlacedScan[], options: RenderOptions = {}): Promise<RenderedMap> {
  checkRenderOptions(options);
  return complete(render(scans, options), options);
}
