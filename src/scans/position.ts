import { invertDestructively } from '../math/small-matrix.js';
import { add, type Vec3, vec3 } from '../math/vec3.js';
import type { Constraint } from './constraints.js';

const [rows, inverse] = [new Float64Array(36), new Float64Array(36)];

/**
 * The sensor's position in the map by one scan alone. The filter's prior is left out, because a standstill hold affects
 * it. Undefined if the scan leaves a direction free.
 */
export function positionOfScan(prior: Vec3, constraints: Constraint[]): { value: Vec3; variance: Vec3 } | undefined {
  if (constraints.length < 6) return undefined;
  for (let k = 0; k < 6; k++) for (let j = 0; j < 6; j++) rows[6 * k + j] = constraints[k].row[j];
  invertDestructively(inverse, rows);
  const shift = [0, 0, 0];
  // The map's axes are tilted, so none of them is the height, and all get the largest variance.
  let worst = 0;
  for (let axis = 0; axis < 3; axis++) {
    let variance = 0;
    for (let k = 0; k < 6; k++) {
      const factor = inverse[6 * (3 + axis) + k];
      shift[axis] += factor * constraints[k].value;
      variance += factor * factor * constraints[k].variance;
    }
    worst = Math.max(worst, variance);
  }
  return { value: add(prior, vec3(shift)), variance: [worst, worst, worst] };
}
