// Loads a stored map for a view, and says what is wrong with it.
import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { MapInfo } from '../../protocol/maps.js';
import { type Api, Problem } from '../data/api.js';
import { decodeRaster, FloorPlan } from '../map/floor-plan.js';
import { withoutGaps } from '../map/raster.js';
import { usePolled } from './hooks.js';

const MOST_PLANS = 4;
/** An idle robot's health does not tell of new content. */
const INFO_MS = 10_000;
const UNREADABLE = new Problem('bad_image', 'This browser cannot read its image.');
const REPLACED = new Problem('replaced', 'It has just been replaced.');

/** By hash, with the one that was last asked for at the end. */
const plans = new Map<string, Promise<FloorPlan>>();

async function fetchPlan(api: Api, { name, hash, kind, bounds }: MapInfo): Promise<FloorPlan> {
  const png = await api.mapImage(name);
  // The image goes by name, so new content in between would be kept under the old hash and bounds.
  if ((await api.mapInfo(name)).hash !== hash) throw REPLACED;
  const raster = await decodeRaster(png).catch(() => Promise.reject(UNREADABLE));
  return new FloorPlan(bounds, kind === 'cloud' ? withoutGaps(raster) : raster);
}

function planOf(api: Api, info: MapInfo): Promise<FloorPlan> {
  const plan = plans.get(info.hash) ?? fetchPlan(api, info);
  plans.delete(info.hash);
  plans.set(info.hash, plan);
  for (const hash of [...plans.keys()].slice(0, -MOST_PLANS)) plans.delete(hash);
  plan.catch(() => plans.delete(info.hash));
  return plan;
}

export interface ShownMap {
  info?: MapInfo;
  plan?: FloorPlan;
  /** Why it has no image. */
  problem?: Problem;
}

/** @param hashes what its robots say of its content. It is loaded anew when they change. */
export function useStoredMap(api: Api, name: string | undefined, hashes: (string | undefined)[]): ShownMap {
  const described = usePolled(
    name === undefined ? undefined : () => api.mapInfo(name),
    [name, ...[...new Set(hashes)].sort()].join(),
    INFO_MS,
  );
  const info = described.value?.name === name ? described.value : undefined;
  const drawn = usePolled(info && (async () => ({ name, plan: await planOf(api, info) })), `${name} ${info?.hash}`);
  const outline = useMemo(() => info && new FloorPlan(info.bounds), [info]);
  if (!info) return { problem: name === undefined ? undefined : described.problem };
  // The earlier content stays while the new one loads, so that the map does not blink.
  const plan = drawn.value?.name === name && !drawn.problem ? drawn.value?.plan : outline;
  return { info, plan, problem: drawn.problem };
}

export const MapProblem = ({ problem }: ShownMap): VNode | null =>
  problem ? (
    <p class="map-note">
      <b class="warn">The map cannot be loaded:</b> {problem.message} {problem.fix}
    </p>
  ) : null;
