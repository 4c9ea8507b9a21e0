// A start that needs no good guess: the rotations from one linear system, and then the positions from another.
import { addMat, apply, fromColumns, IDENTITY, type Mat3, mat3, mul, row, transpose } from '../../math/mat3.js';
import type { Transform } from '../../math/se3.js';
import { add, cross, normalize, sub, vec3 } from '../../math/vec3.js';
import type { Edge } from './pose-graph.js';
import { SparseCholesky } from './sparse-cholesky.js';

/** The weight that holds node 0 in place, since edges give only relative poses. */
const HELD_WEIGHT = 1e12;

/** Says that x_to = Aᵀ x_from. Each x has three rows, and `error` is x_to − Aᵀ x_from as they are now. */
interface Relation {
  A: Mat3;
  weight: number;
  error: readonly number[];
}

/** The corrections of least squares, for x of `columns` columns. */
function correct(system: SparseCholesky, edges: readonly Edge[], relations: Relation[], columns: number): Float64Array {
  const { diagonal, offDiagonal } = system;
  const X = new Float64Array((diagonal.length / 3) * columns);
  diagonal.fill(0);
  for (let i = 0; i < 3; i++) diagonal[4 * i] = HELD_WEIGHT;
  edges.forEach(({ from, to }, index) => {
    const { A, weight, error } = relations[index];
    for (let i = 0; i < 3; i++) {
      diagonal[9 * from + 4 * i] += weight;
      diagonal[9 * to + 4 * i] += weight;
      for (let j = 0; j < 3; j++) offDiagonal[9 * index + 3 * i + j] = -weight * A[3 * i + j];
      for (let c = 0; c < columns; c++) {
        X[(3 * to + i) * columns + c] -= weight * error[i * columns + c];
        for (let j = 0; j < 3; j++) X[(3 * from + i) * columns + c] += weight * A[3 * i + j] * error[j * columns + c];
      }
    }
  });
  system.factorize();
  return system.solve(X, columns);
}

/** The mean of the information's diagonal for the rotation (`first` is 0) or for the position (3). */
const meanInformation = ({ information }: Edge, first: number): number =>
  (information[7 * first] + information[7 * (first + 1)] + information[7 * (first + 2)]) / 3;

/** The rotation that keeps M's last row, the direction of up, and is near its first. */
function rotationNear(M: Mat3): Mat3 {
  const z = normalize(row(M, 2));
  const y = normalize(cross(z, row(M, 0)));
  return transpose(fromColumns(cross(y, z), y, z));
}

/** Pose 0 stays. The relaxation treats a rotation as any matrix, and an edge's information as the same in all directions. */
export function chordalPoses(poses: readonly Transform[], edges: readonly Edge[]): Transform[] {
  const system = new SparseCholesky(poses.length, edges, 3);
  const ofRotations = edges.map((edge): Relation => {
    const A = edge.T_from_to.R;
    const error = transpose(addMat(poses[edge.to].R, mul(poses[edge.from].R, A), -1));
    return { A, weight: meanInformation(edge, 0), error };
  });
  const changes = correct(system, edges, ofRotations, 3);
  const rotations = poses.map(({ R }, i) => rotationNear(addMat(R, transpose(mat3(changes, 9 * i)))));
  const ofPositions = edges.map((edge): Relation => {
    const error = sub(sub(poses[edge.to].p, poses[edge.from].p), apply(rotations[edge.from], edge.T_from_to.p));
    return { A: IDENTITY, weight: meanInformation(edge, 3), error };
  });
  const shifts = correct(system, edges, ofPositions, 1);
  return poses.map(({ p }, i) => ({ R: rotations[i], p: add(p, vec3(shifts, 3 * i)) }));
}
