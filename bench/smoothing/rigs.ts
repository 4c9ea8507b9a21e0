// The simulated robots on which the smoother is scored.
import type { RigInput, StoredMap } from '#src/estimator/index.js';
import { evaluate } from '#src/evaluation/evaluate.js';
import { buildMap } from '#src/maps/stored-map.js';
import { Random } from '#src/math/random.js';
import { dot, vec3 } from '#src/math/vec3.js';
import { simulate, type SimulationOptions, type Warehouse, warehouse } from '#src/simulator/index.js';
import { SCANNERS } from '../maps/run.js';
import { equip, type Kind } from '../robots.js';
import { filterAndSmooth, largestJump } from './compare.js';

interface Robot extends Partial<SimulationOptions> {
  rig: RigInput;
  /** It finds its own start, and its way into the global frame. Otherwise the start is given, with an error. */
  isCold?: boolean;
  map?: StoredMap;
}

const origin = { lat: 48, lon: 11, alt: 500 };
const imu = { type: 'imu' } as const;
const wheel = { type: 'wheel', input: 'twist', noise: [0.02, 0.02] as [number, number] } as const;
const gnss = { type: 'gnss', noise: 0.3 } as const;

function equipped(...kinds: Kind[]): Robot {
  const { sensors, behaviour } = equip({ kinds, tracks: 40, columns: 100 });
  const slower = Object.entries(behaviour).map(
    ([name, each]) => [name, name.startsWith('camera') ? { rate: 10 } : each] as const,
  );
  return { rig: { sensors }, sensors: Object.fromEntries(slower) };
}

/** The map's error in metres, the metres over which it stays alike, and the number of waves that make it up. */
const WARP = { sigma: 0.04, metres: 10, waves: 4 };

/** The warehouse's cloud, bent by as much as its sigma states. */
function warpedMap(site: Warehouse, seed: number): StoredMap {
  const [cloud, random] = [site.cloud(), new Random(seed)];
  const wave = (): number[] => [...random.gaussian3(1 / WARP.metres), random.between(0, 2 * Math.PI)];
  const waves = [0, 1, 2].map(() => Array.from({ length: WARP.waves }, wave));
  const points = cloud.points.map((value, at) => {
    const place = vec3(cloud.points, at - (at % 3));
    const sum = waves[at % 3].reduce((total, each) => total + Math.cos(dot(vec3(each), place) + each[3]), 0);
    return value + WARP.sigma * Math.sqrt(2 / WARP.waves) * sum;
  });
  return buildMap({ ...cloud, points }, { hash: 'cloud', sigma: WARP.sigma });
}

function inWarehouse(seed: number, isMapped: boolean): Robot {
  const site = warehouse({ seed });
  return {
    rig: { sensors: { imu, wheel, scan: SCANNERS[isMapped ? 'lidar' : 'laser'] }, ...(isMapped && { map: 'site' }) },
    world: site.world,
    trajectory: site.route('round', { aisle: 3, from: 14 }),
    sensors: { scan: { rate: 5, ...(isMapped && { columns: 200 }) } },
    ...(isMapped && { map: warpedMap(site, seed), isCold: true }),
  };
}

export const ROBOTS: Record<string, (seed: number) => Robot> = {
  'wheels, GNSS': () => ({ rig: { origin, sensors: { imu, wheel, gnss } }, trajectory: 'car', isCold: true }),
  'wheels, GNSS 0.6 s late, an outage': () => ({
    rig: { origin, sensors: { imu, wheel, gnss } },
    trajectory: 'car',
    sensors: { gnss: { delay: 0.6, outages: [[8, 16]] } },
    isCold: true,
  }),
  'wheels and GNSS, calibrated online': () => ({
    rig: {
      origin,
      sensors: {
        imu,
        wheel: { ...wheel, calibrate: ['intrinsics'] },
        gnss: { ...gnss, calibrate: ['extrinsics', 'timeOffset'] },
      },
    },
  }),
  'GNSS alone, on a drone': () => ({
    rig: { origin, sensors: { imu, gnss } },
    trajectory: 'drone',
    rest: 2,
    isCold: true,
  }),
  'motion capture': () => equipped('pose'),
  'stereo camera': () => equipped('camera'),
  'stereo camera, GNSS': () => equipped('camera', 'gnss'),
  'two LiDARs': () => equipped('lidar'),
  'two LiDARs, GNSS': () => equipped('lidar', 'gnss'),
  'laser, wheels': (seed) => inWarehouse(seed, false),
  'LiDAR, wheels, stored map': (seed) => inWarehouse(seed, true),
};

export interface Figures {
  /** The filter's are those of its poses in the final frame, and the smoother's those of all poses. */
  filterRmse: number;
  filterNees: number;
  rmse: number;
  nees: number;
  orientationNees: number;
  jump: number;
}

export async function scoreRobot(name: string, seed: number, duration: number): Promise<Figures> {
  const { isCold, map, ...options } = ROBOTS[name](seed);
  const sensors = {
    ...options.sensors,
    imu: { rate: 100 },
    ...('wheel' in options.rig.sensors && { wheel: { rate: 25 } }),
  };
  const simulation = simulate({ trajectory: 'rover', duration, seed, ...options, sensors });
  const packets = [...simulation.packets()].map(({ packet }) => packet);
  const initialState = isCold ? undefined : simulation.initialState(undefined, { position: 1e-3, orientation: 1e-3 });
  const { filtered, smoothed } = await filterAndSmooth(packets, { ...options.rig, initialState }, map);
  const inFinalFrame = filtered.filter(({ frame }) => frame === smoothed.at(-1)?.frame);
  const [filter, smoother] = [inFinalFrame, smoothed].map((poses) =>
    evaluate(
      poses.filter((_, i) => i % 7 === 0),
      (t) => simulation.truth(t),
    ),
  );
  return {
    filterRmse: filter.positionRmse,
    filterNees: filter.positionNees,
    rmse: smoother.positionRmse,
    nees: smoother.positionNees,
    orientationNees: smoother.orientationNees,
    jump: largestJump(smoothed),
  };
}

/** The means over seeds from 1, and the largest jump. */
export async function scoreOverSeeds(name: string, seeds: number, duration: number): Promise<Figures> {
  const all: Figures[] = [];
  for (let seed = 1; seed <= seeds; seed++) all.push(await scoreRobot(name, seed, duration));
  const mean = (key: keyof Figures): number => all.reduce((sum, each) => sum + each[key], 0) / seeds;
  return {
    filterRmse: mean('filterRmse'),
    filterNees: mean('filterNees'),
    rmse: mean('rmse'),
    nees: mean('nees'),
    orientationNees: mean('orientationNees'),
    jump: Math.max(...all.map(({ jump }) => jump)),
  };
}
