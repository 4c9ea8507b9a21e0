// npm run bench:graphs -- FOLDER: the g2o files in it, against the optimal costs in its facts.json
// npm run bench:graphs -- [--seeds n] [--only WORD]: simulated drives with false loops
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { optimize } from '#src/mapping/graph/optimize.js';
import type { Edge, PoseGraph, Solution } from '#src/mapping/graph/pose-graph.js';
import { commandOf, parseCount } from '../command.js';
import { cpuMilliseconds, round } from '../measure.js';
import { type Drive, type DriveOptions, largestDistance, lookAlikeLoops, randomLoops, simulateDrive } from './drive.js';
import { chordalCost, readG2o } from './g2o.js';

const [MOST_EXCESS, MOST_SECONDS] = [0.01, 10];

function timed(graph: PoseGraph): Solution & { seconds: number } {
  const solutions: Solution[] = [];
  const seconds = cpuMilliseconds(() => solutions.push(optimize(graph))) / 1000;
  return { ...solutions[0], seconds };
}

const rejectedOf = (weights: Float64Array): number => weights.filter((weight) => weight === 0).length;

function solveFiles(folder: string): void {
  const files = readdirSync(folder).filter((file) => file.endsWith('.g2o'));
  if (files.length === 0) throw new Error(`${folder} has no .g2o files.`);
  const path = join(folder, 'facts.json');
  const facts = (existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')) : {}) as {
    graphs?: Record<string, { cost: number } | undefined>;
  };
  const rows = files.map((file) => {
    const name = basename(file, '.g2o');
    const graph = readG2o(readFileSync(join(folder, file), 'utf8'));
    const { poses, seconds } = timed(graph);
    const [cost, optimum] = [chordalCost(graph.edges, poses), facts.graphs?.[name]?.cost];
    if (seconds > MOST_SECONDS || !(cost <= (1 + MOST_EXCESS) * (optimum ?? cost))) process.exitCode = 1;
    const doubted = timed({ ...graph, edges: graph.edges.map((e) => ({ ...e, isLoop: Math.abs(e.to - e.from) > 1 })) });
    return {
      name,
      poses: poses.length,
      edges: graph.edges.length,
      cost: round(cost, 4),
      optimum,
      '% over': optimum && round(100 * (cost / optimum - 1), 3),
      'CPU s': round(seconds, 2),
      'with loops in doubt: rejected': rejectedOf(doubted.edgeWeights),
      'its CPU s': round(doubted.seconds, 2),
    };
  });
  console.table(rows);
}

const DENSE = { poseCount: 2000, side: 4 };
const SPARSE = { poseCount: 2000, side: 10, loopEvery: 3, drift: 3 };
const LONG = { poseCount: 50_000, side: 30, loopEvery: 3 };

const loopCountOf = ({ graph }: Drive): number => graph.edges.length - graph.poses.length + 1;
const atRandom = (share: number) => (drive: Drive) => randomLoops(drive, (loopCountOf(drive) * share) / (1 - share));
const alike = (count: number) => (drive: Drive) => lookAlikeLoops(drive, count, 15, [3, 25]);

const CASES: [string, Omit<DriveOptions, 'seed'>, (drive: Drive) => Edge[]][] = [
  ['dense, clean', DENSE, () => []],
  ['dense, 30% random', DENSE, atRandom(0.3)],
  ['dense, 20 look-alikes', DENSE, alike(20)],
  ['dense, planar, 20 look-alikes', { ...DENSE, isPlanar: true }, alike(20)],
  ['dense, 3 times the noise, 20 look-alikes', { ...DENSE, understatement: 3 }, alike(20)],
  ['sparse, clean', SPARSE, () => []],
  ['sparse, 3 times the noise', { ...SPARSE, understatement: 3 }, () => []],
  ['sparse, 30% random', SPARSE, atRandom(0.3)],
  ['sparse, 5 look-alikes', SPARSE, alike(5)],
  ['tenth, clean', { ...LONG, poseCount: 5000, side: 10 }, () => []],
  ['long, clean', LONG, () => []],
  ['long, 10% random', LONG, atRandom(0.1)],
];

/** Compares each solution with the least squares of the true loops alone. Counts are sums over the seeds. */
function solveDrives(seeds: number, word: string): void {
  const rows = CASES.filter(([name]) => name.includes(word)).map(([name, options, plant]) => {
    const row = { name, true: 0, rejected: 0, false: 0, believed: 0, 'drift m': 0, 'bent m': 0, 'CPU s': 0 };
    for (let seed = 1; seed <= seeds; seed++) {
      const drive = simulateDrive({ ...options, seed });
      const [{ graph, truth }, planted] = [drive, plant(drive)];
      const { poses, edgeWeights, seconds } = timed({ ...graph, edges: [...graph.edges, ...planted] });
      const clean = optimize({ ...graph, poses: truth, edges: graph.edges.map((e) => ({ ...e, isLoop: false })) });
      row.true += loopCountOf(drive);
      row.rejected += rejectedOf(edgeWeights.subarray(0, graph.edges.length));
      row.false += planted.length;
      row.believed += planted.length - rejectedOf(edgeWeights.subarray(graph.edges.length));
      row['drift m'] = Math.max(row['drift m'], round(largestDistance(graph.poses, truth), 0));
      row['bent m'] = Math.max(row['bent m'], round(largestDistance(poses, clean.poses), 3));
      row['CPU s'] = Math.max(row['CPU s'], round(seconds, 2));
    }
    return row;
  });
  console.table(rows);
  console.log(`Peak memory: ${round(process.resourceUsage().maxRSS / 1024, 0)} MB`);
}

const command = commandOf('bench:graphs')
  .argument('[folders...]', 'of g2o files, to solve in place of the simulated drives')
  .option('--seeds <n>', 'runs of each drive', parseCount, 1)
  .option('--only <word>', 'run only the drives whose names hold it', '')
  .parse();
const { seeds, only } = command.opts<{ seeds: number; only: string }>();
if (command.args.length > 0) command.args.forEach(solveFiles);
else solveDrives(seeds, only);
