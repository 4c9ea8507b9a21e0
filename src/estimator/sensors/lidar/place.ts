import { inverse, Matrix } from 'ml-matrix';
import { add, type Vec3, vec3 } from '../../../math/vec3.js';
import type { Sample } from '../../rest/trace.js';
import type { Constraint } from './constraints.js';

/**
 * Where a scan alone puts the sensor in the map, without the filter's prior, which a hold at rest would have a say in.
 * Undefined if the view leaves a direction free.
 */
export function placeOfScan(t: number, prior: Vec3, constraints: Constraint[]): Sample | undefined {
  if (constraints.length < 6) return undefined;
  const byConstraint = inverse(new Matrix(constraints.map(({ row }) => row)), true)
    .to2DArray()
    .slice(3);
  const sum = (term: (factor: number, constraint: Constraint) => number): number[] =>
    byConstraint.map((factors) => factors.reduce((total, factor, k) => total + term(factor, constraints[k]), 0));
  // The map's axes are tilted, so none of them is the height.
  const worst = Math.max(...sum((factor, { variance }) => factor ** 2 * variance));
  return { t, value: add(prior, vec3(sum((factor, { value }) => factor * value))), variance: [worst, worst, worst] };
}
