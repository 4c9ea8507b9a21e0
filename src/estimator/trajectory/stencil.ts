import { countUntil, type Stamped } from '../../math/time.js';

/** A node nearer than this share of the bracket to its neighbour would amplify the nodes' errors, and is passed over. */
const CLOSEST_SHARE = 0.45;

/** Up to `count` of the sorted `nodes` for interpolating at `t`: first the two that bracket it, then the nearest. */
export function chooseNodes<Node extends Stamped>(nodes: readonly Node[], t: number, count: number): Node[] {
  if (nodes.length === 1) return [nodes[0]];
  let high = Math.min(Math.max(countUntil(nodes, t), 1), nodes.length - 1);
  let low = high - 1;
  const chosen = [nodes[low], nodes[high]];
  const closest = CLOSEST_SHARE * (nodes[high].t - nodes[low].t);
  while (chosen.length < count) {
    let before = low - 1;
    let after = high + 1;
    while (before >= 0 && nodes[low].t - nodes[before].t < closest) before--;
    while (after < nodes.length && nodes[after].t - nodes[high].t < closest) after++;
    if (before < 0 && after >= nodes.length) break;
    if (after >= nodes.length || (before >= 0 && t - nodes[before].t <= nodes[after].t - t))
      chosen.push(nodes[(low = before)]);
    else chosen.push(nodes[(high = after)]);
  }
  return chosen;
}

export interface Weights {
  /** The polynomial through the nodes is Σ values[j] node[j] at t. */
  values: number[];
  /** Their derivatives by t. */
  slopes: number[];
}

export function lagrangeWeights(nodes: readonly Stamped[], t: number): Weights {
  const weights: Weights = { values: [], slopes: [] };
  for (const node of nodes) {
    let value = 1;
    let slope = 0;
    for (const other of nodes) {
      if (other === node) continue;
      const inverse = 1 / (node.t - other.t);
      slope = (slope * (t - other.t) + value) * inverse;
      value *= (t - other.t) * inverse;
    }
    weights.values.push(value);
    weights.slopes.push(slope);
  }
  return weights;
}
