// Reads the poses and edges of a g2o file, in 2D or 3D, weighted as SE-Sync weighs them.
import type { Edge, PoseGraph } from '#src/mapping/graph/pose-graph.js';
import { addMat, apply, mul } from '#src/math/mat3.js';
import { compose, IDENTITY_TRANSFORM, type Transform } from '#src/math/se3.js';
import { diagonalBlock, diagonalMatrix, invertDestructively, sizeOf } from '#src/math/small-matrix.js';
import { fromQuaternion, yawRotation } from '#src/math/so3.js';
import { add, distance } from '#src/math/vec3.js';

const planarPose = ([x, y, yaw]: number[]): Transform => ({ R: yawRotation(yaw), p: [x, y, 0] });
const spatialPose = ([x, y, z, ...q]: number[]): Transform => ({ R: fromQuaternion(q), p: [x, y, z] });

/** A line has its ids, its pose, and for an edge the upper triangle of an information matrix of `size` rows. */
const LINES = new Map([
  ['VERTEX_SE2', { ids: 1, length: 3, size: 0, poseOf: planarPose }],
  ['VERTEX_SE3:QUAT', { ids: 1, length: 7, size: 0, poseOf: spatialPose }],
  ['EDGE_SE2', { ids: 2, length: 3, size: 3, poseOf: planarPose }],
  ['EDGE_SE3:QUAT', { ids: 2, length: 7, size: 6, poseOf: spatialPose }],
]);

/** The inverse of the mean variance. */
function precisionOf(information: Float64Array): number {
  const size = sizeOf(information);
  const covariance = invertDestructively(new Float64Array(size * size), information);
  return size / covariance.reduce((sum, value, i) => sum + (i % (size + 1) === 0 ? value : 0), 0);
}

/** κ |ΔR|² is 2 κ θ² for a small turn, so the rotation's information is 2 κ, and the position's τ. */
function isotropicInformation(triangle: number[], size: number): Float64Array {
  const full = new Float64Array(size * size);
  for (let i = 0, at = 0; i < size; i++)
    for (let j = i; j < size; j++) full[i * size + j] = full[j * size + i] = triangle[at++];
  const tau = precisionOf(diagonalBlock(full, 0, size === 3 ? 2 : 3));
  const kappa = size === 3 ? full[8] : precisionOf(diagonalBlock(full, 3, 3)) / 2;
  return diagonalMatrix([2 * kappa, 2 * kappa, 2 * kappa, tau, tau, tau]);
}

/** A pose that the file does not give follows the one before it by odometry. No edge is marked as a loop. */
export function readG2o(text: string): PoseGraph {
  const given = new Map<number, Transform>();
  const edges: Edge[] = [];
  text.split(/\r\n?|\n/).forEach((line, index) => {
    const [tag, ...words] = line.replace(/#.*/, '').trim().split(/\s+/);
    if (tag === '' || tag === 'FIX') return;
    const kind = LINES.get(tag);
    if (!kind) throw new Error(`Line ${index + 1} must start with one of ${[...LINES.keys()].join(', ')}.`);
    const { ids, length, size, poseOf } = kind;
    const [numbers, count] = [words.map(Number), ids + length + (size * (size + 1)) / 2];
    if (numbers.length !== count || !numbers.every(Number.isFinite)) {
      throw new Error(`Line ${index + 1} must have ${count} numbers after ${tag}.`);
    }
    const [[from, to], pose] = [numbers, poseOf(numbers.slice(ids, ids + length))];
    if (ids === 1) return void given.set(from, pose);
    const information = isotropicInformation(numbers.slice(ids + length), size);
    edges.push({ from, to, T_from_to: pose, information, isLoop: false });
  });
  if (edges.length === 0) throw new Error('The file has no edges.');
  const ids = [...new Set([...given.keys(), ...edges.flatMap(({ from, to }) => [from, to])])].sort((a, b) => a - b);
  const nodes = new Map(ids.map((id, node) => [id, node]));
  for (const edge of edges) [edge.from, edge.to] = [edge.from, edge.to].map((id) => nodes.get(id) ?? NaN);
  const steps = new Map(edges.filter(({ from, to }) => to === from + 1).map(({ to, T_from_to }) => [to, T_from_to]));
  let last = IDENTITY_TRANSFORM;
  const poses = ids.map((id, node) => (last = given.get(id) ?? compose(last, steps.get(node) ?? IDENTITY_TRANSFORM)));
  return { poses, edges, gravity: [], positions: [] };
}

/** SE-Sync's cost: the sum of κ |R_to − R_from R|² + τ |p_to − p_from − R_from p|², for edges from `readG2o`. */
export function chordalCost(edges: readonly Edge[], poses: readonly Transform[]): number {
  return edges.reduce((sum, { from, to, T_from_to, information }) => {
    const { R, p } = poses[from];
    const turn = Math.hypot(...addMat(poses[to].R, mul(R, T_from_to.R), -1));
    const shift = distance(poses[to].p, add(p, apply(R, T_from_to.p)));
    return sum + (information[0] / 2) * turn ** 2 + information[35] * shift ** 2;
  }, 0);
}
