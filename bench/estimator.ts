// The estimator's CPU for each sensor and stage, and how it grows.
import type { Profiler } from 'node:inspector';
import { Session } from 'node:inspector/promises';
import { collectedMegabytes, cpuMilliseconds, round } from './measure.js';
import { type Kind, prepare, type Robot } from './robots.js';

const ALL: Kind[] = ['wheel', 'gnss', 'camera', 'lidar'];
const SECONDS = 20;

export function timeSensors(): void {
  const rows = [[], ...ALL.map((kind) => [kind]), ALL].map((kinds) => {
    // A light rig's first passes would time the compiler.
    const passes = kinds.includes('camera') || kinds.includes('lidar') ? 4 : 25;
    const perSecond = cpuMilliseconds(prepare({ kinds, seconds: SECONDS }), passes) / SECONDS;
    return {
      sensors: ['imu', ...kinds].join(', '),
      'CPU ms a second': round(perSecond, 1),
      'robots a core': Math.floor(1000 / perSecond),
    };
  });
  console.table(rows);
}

/** A sample belongs to the innermost function on its stack whose file is listed. */
const STAGES: [string, RegExp][] = [
  ['validation', /\/protocol\//],
  ['IMU propagation', /state\/(propagate|transition)/],
  ['interpolation', /trajectory\/(interpolate|stencil|error-model)/],
  ['chaining to the state', /fusion\/linearize|camera\/(chain|normal-equations)/],
  ['Kalman update', /math\/kalman|state\/update/],
  ['triangulation', /camera\/triangulate/],
  ['linearising tracks', /camera\/(linearize-track|drift-equations)/],
  ['other camera work', /sensors\/camera\/(?!ray|loaded-track)/],
  ['matching scans', /scans\/(match|register)/],
  ['map upkeep', /scans\/local-map/],
  ['other LiDAR work', /sensors\/lidar\/|scans\/(?!plane|voxels|kernels)/],
  ['wheels and GNSS', /sensors\/(wheel|gnss|nonholonomic)/],
];

function stageShares({ nodes, samples = [] }: Profiler.Profile): Map<string, number> {
  const stageOf = new Map<number, string>();
  const byId = new Map(nodes.map((node) => [node.id, node]));
  const label = (node: Profiler.ProfileNode | undefined, outer: string): void => {
    if (!node) return;
    const { url, functionName } = node.callFrame;
    const stage =
      functionName === '(garbage collector)'
        ? 'garbage collection'
        : (STAGES.find(([, file]) => file.test(url))?.[0] ?? outer);
    stageOf.set(node.id, stage);
    for (const child of node.children ?? []) label(byId.get(child), stage);
  };
  label(nodes[0], 'the rest');
  const shares = new Map<string, number>();
  for (const stage of samples.map((id) => stageOf.get(id) ?? 'the rest'))
    shares.set(stage, (shares.get(stage) ?? 0) + 1 / samples.length);
  return shares;
}

export async function profileStages(): Promise<void> {
  const run = prepare({ kinds: ALL, seconds: SECONDS });
  const perSecond = cpuMilliseconds(run, 2) / SECONDS;
  const inspector = new Session();
  inspector.connect();
  await inspector.post('Profiler.enable');
  await inspector.post('Profiler.start');
  run();
  const { profile } = await inspector.post('Profiler.stop');
  inspector.disconnect();
  const shares = [...stageShares(profile)].sort((a, b) => b[1] - a[1]);
  console.table(
    shares.map(([stage, share]) => ({
      stage,
      '%': round(100 * share, 0),
      'CPU ms a second': round(share * perSecond, 1),
    })),
  );
}

function cost(robot: Robot, robots = 1): { cpu: number; memory: number } {
  const run = prepare(robot);
  const cpu = cpuMilliseconds(() => Array.from({ length: robots }, run), 2);
  const before = collectedMegabytes();
  const kept = Array.from({ length: robots }, run);
  // Reading `kept` after the collection keeps the estimators alive through it.
  return { cpu, memory: (collectedMegabytes() - before) * Math.sign(kept.length) };
}

export function measureGrowth(): void {
  const [everything, cameras, lidars]: Robot[] = [
    { kinds: ALL, seconds: 6 },
    { kinds: ['camera'], seconds: 10, tracks: 100 },
    { kinds: ['lidar'], seconds: 6 },
  ];
  const pairs = {
    duration: [cost(everything), cost({ ...everything, seconds: 60 })],
    tracks: [cost(cameras), cost({ ...cameras, tracks: 1000 })],
    points: [cost(lidars), cost({ ...lidars, columns: 2000 })],
    robots: [cost(everything), cost(everything, 10)],
  };
  const rows = Object.entries(pairs).map(([name, [small, large]]) => ({
    'ten times the': name,
    'CPU grows by': round(large.cpu / small.cpu, 1),
    'MB before': round(small.memory, 1),
    'MB after': round(large.memory, 1),
  }));
  console.table(rows);
}
