// Simulated pose graphs of drives along a grid of corridors, and false loops to plant in them.
import type { Edge, PoseGraph, PositionPrior } from '#src/mapping/graph/pose-graph.js';
import { applyTransposed, mul } from '#src/math/mat3.js';
import { Random } from '#src/math/random.js';
import { compose, invert, type Transform, transformPoint } from '#src/math/se3.js';
import { diagonalMatrix } from '#src/math/small-matrix.js';
import { exp, yawRotation } from '#src/math/so3.js';
import { add, distance, UNIT_Z, type Vec3, vec3 } from '#src/math/vec3.js';

/** Poses from one crossing to the next, a metre apart. */
const CORRIDOR = 20;
/** Radians and metres. */
const [TURN_SIGMA, SHIFT_SIGMA, GRAVITY_SIGMA] = [0.003, 0.02, 0.01];

export interface DriveOptions {
  seed: number;
  poseCount: number;
  /** Crossings along each side of the grid. */
  side: number;
  /** Every so many poses get loops, to as many as `passes` earlier visits of their place. */
  loopEvery?: number;
  passes?: number;
  /** The loops fix only x, y and yaw. */
  isPlanar?: boolean;
  /** The true noise over the stated sigmas. */
  understatement?: number;
  /** The odometry's sigmas over the loops'. */
  drift?: number;
}

export interface Drive {
  graph: PoseGraph;
  truth: Transform[];
  /** A loop that measures T_from_to, with the drive's noise. */
  loopOf: (from: number, to: number, T_from_to: Transform) => Edge;
  random: Random;
}

export const between = (a: Transform, b: Transform): Transform => compose(invert(a), b);

/** It never turns back, and the floor is uneven. */
function route(random: Random, poseCount: number, side: number): Transform[] {
  const truth: Transform[] = [];
  for (let x = 0, y = 0, quarter = 0; truth.length < poseCount;) {
    const stepOf = (turn: number): number[] => [Math.cos, Math.sin].map((f) => Math.round(f((turn * Math.PI) / 2)));
    const open = [quarter - 1, quarter, quarter, quarter + 1].filter((turn) =>
      stepOf(turn).every((step, i) => [x, y][i] + step >= 0 && [x, y][i] + step < side * CORRIDOR - CORRIDOR + 1),
    );
    quarter = open[Math.floor(random.uniform() * open.length)];
    const [east, north] = stepOf(quarter);
    for (let i = 0; i < CORRIDOR; i++, x += east, y += north) {
      const R = mul(yawRotation((quarter * Math.PI) / 2), exp(random.gaussian3(0.01)));
      truth.push({ R, p: [x, y, 0.2 * Math.sin(x / 30) * Math.cos(y / 40)] });
    }
  }
  return truth.slice(0, poseCount);
}

export function simulateDrive(options: DriveOptions): Drive {
  const { seed, poseCount, side, loopEvery = 1, passes = 3, isPlanar = false, understatement = 1, drift = 1 } = options;
  const random = new Random(seed);
  const truth = route(random, poseCount, side);
  const measure = (from: number, to: number, { R, p }: Transform, isLoop: boolean): Edge => {
    const [turn, shift] = [TURN_SIGMA, SHIFT_SIGMA].map((sigma) => sigma * (isLoop ? 1 : drift));
    const [ofTurn, ofShift, share] = [turn ** -2, shift ** -2, isLoop && isPlanar ? 0 : 1];
    const information = diagonalMatrix([share * ofTurn, share * ofTurn, ofTurn, ofShift, ofShift, share * ofShift]);
    const [δθ, δp] = [turn, shift].map((sigma) => random.gaussian3(understatement * sigma));
    return { from, to, T_from_to: { R: mul(exp(δθ), R), p: add(p, δp) }, information, isLoop };
  };
  const edges = truth.slice(1).map((pose, i) => measure(i, i + 1, between(truth[i], pose), false));
  const poses = [truth[0]];
  for (const { from, T_from_to } of edges) poses.push(compose(poses[from], T_from_to));
  const visits = new Map<string, number[]>();
  truth.forEach((pose, to) => {
    const place = `${pose.p[0]} ${pose.p[1]}`;
    const earlier = visits.get(place) ?? [];
    visits.set(place, [...earlier, to]);
    if (to % loopEvery !== 0) return;
    for (const from of earlier.slice(Math.max(0, earlier.length - passes)))
      edges.push(measure(from, to, between(truth[from], pose), true));
  });
  const gravity = truth.map(({ R }, node) => {
    const up = add(applyTransposed(R, UNIT_Z), random.gaussian3(understatement * GRAVITY_SIGMA));
    return { node, up, sigma: GRAVITY_SIGMA };
  });
  const loopOf = (from: number, to: number, T: Transform): Edge => measure(from, to, T, true);
  return { graph: { poses, edges, gravity, positions: [] }, truth, loopOf, random };
}

const pick = (random: Random, count: number): number => Math.floor(random.uniform() * count);

/** Each says that two random places, at least 5 m apart, lie side by side. */
export function randomLoops({ truth, loopOf, random }: Drive, count: number): Edge[] {
  const loops: Edge[] = [];
  while (loops.length < count) {
    const [from, to] = [pick(random, truth.length), pick(random, truth.length)];
    if (distance(truth[from].p, truth[to].p) < 5) continue;
    const p: Vec3 = [random.between(-1, 1), random.between(-1, 1), 0];
    loops.push(loopOf(from, to, { R: yawRotation((pick(random, 4) * Math.PI) / 2), p }));
  }
  return loops;
}

/** Groups of loops that agree with each other. Each takes a stretch for another, `least` to `most` metres from it. */
export function lookAlikeLoops(drive: Drive, groupCount: number, size: number, [least, most]: number[]): Edge[] {
  const { truth, loopOf, random } = drive;
  const loops: Edge[] = [];
  while (loops.length < groupCount * size) {
    const [from, to] = [pick(random, truth.length - size), pick(random, truth.length - size)];
    const gap = distance(truth[from].p, truth[to].p);
    if (to - from < 2 * CORRIDOR || gap < least || gap > most) continue;
    if (distance(between(truth[from], truth[from + size]).p, between(truth[to], truth[to + size]).p) > 1) continue;
    for (let i = 0; i < size; i++) {
      const T = between(between(truth[from], truth[from + i]), between(truth[to], truth[to + i]));
      loops.push(loopOf(from + i, to + i, T));
    }
  }
  return loops;
}

/** A fix at every `every` poses, of an antenna that is a metre off the pose. A sigma of 1e6 gets a wrong value. */
export function fixesOf({ truth, random }: Drive, sigma: Vec3, every = 1): PositionPrior[] {
  const lever: Vec3 = [0.5, -0.3, 1];
  return truth.flatMap((pose, node) => {
    const error = vec3(sigma.map((value) => random.gaussian(Math.min(value, 100))));
    return node % every === 0 ? [{ node, lever, position: add(transformPoint(pose, lever), error), sigma }] : [];
  });
}

export const largestDistance = (a: readonly Transform[], b: readonly Transform[]): number =>
  a.reduce((largest, { p }, i) => Math.max(largest, distance(p, b[i].p)), 0);
