// The symbolic half of a sparse Cholesky factorization: the order of the nodes, and where the factor fills in.

/** Two different nodes whose block of the matrix is not zero. */
export interface Pair {
  readonly from: number;
  readonly to: number;
}

/** Nodes that are eliminated together, as one dense matrix. */
export interface Supernode {
  /** Its own nodes and then the later ones that they touch, all in the order of elimination. */
  nodes: number[];
  ownCount: number;
  /** Of the supernodes that pass their Schur complements to this one. */
  childCount: number;
  /** The indices of the pairs whose earlier node is one of its own. */
  pairs: number[];
}

/** A supernode may store this many blocks of zeros for each node it takes in, since small dense matrices are slow. */
const MOST_ZEROS = 4;

/** The order by minimum degree, with node 0 last, and the neighbours that each node has when its turn comes. */
function minimumDegree(count: number, pairs: readonly Pair[]): { order: number[]; neighbours: number[][] } {
  const listed = Array.from({ length: count }, (): number[] => []);
  for (const { from, to } of pairs) {
    listed[from].push(to);
    listed[to].push(from);
  }
  const neighbours = listed.map((list) => [...new Set(list)]);
  // A node is filed again whenever its degree changes, and its outdated entries are skipped.
  const byDegree = Array.from({ length: count }, (): number[] => []);
  for (let node = 1; node < count; node++) byDegree[neighbours[node].length].push(node);
  const [isEliminated, seenAt] = [new Uint8Array(count), new Float64Array(count)];
  const order: number[] = [];
  for (let degree = 0, visit = 0; order.length < count - 1;) {
    const node = byDegree[degree].pop();
    if (node === undefined) degree++;
    if (node === undefined || isEliminated[node] || neighbours[node].length !== degree) continue;
    isEliminated[node] = 1;
    order.push(node);
    for (const other of neighbours[node]) {
      const list = neighbours[other];
      list[list.indexOf(node)] = list[list.length - 1];
      list.pop();
      seenAt[other] = ++visit;
      for (const known of list) seenAt[known] = visit;
      for (const added of neighbours[node]) if (seenAt[added] !== visit) list.push(added);
      if (other === 0) continue;
      byDegree[list.length].push(other);
      degree = Math.min(degree, list.length);
    }
  }
  return { order: [...order, 0], neighbours };
}

function ranksOf(order: readonly number[]): Int32Array {
  const ranks = new Int32Array(order.length);
  order.forEach((node, rank) => (ranks[node] = rank));
  return ranks;
}

/** The supernodes, each after its children, so that their Schur complements can wait on a stack. */
export function planElimination(count: number, pairs: readonly Pair[]): Supernode[] {
  const { order, neighbours } = minimumDegree(count, pairs);
  const firstRanks = ranksOf(order);
  const children = Array.from({ length: count }, (): number[] => []);
  const waiting: number[] = [];
  for (const node of order) {
    if (neighbours[node].length === 0) waiting.push(node);
    else children[neighbours[node].reduce((a, b) => (firstRanks[a] < firstRanks[b] ? a : b))].push(node);
  }
  const postorder: number[] = [];
  for (let node = waiting.pop(); node !== undefined; node = waiting.pop()) {
    postorder.push(node);
    for (const child of children[node]) waiting.push(child);
  }
  const ranks = ranksOf(postorder.reverse());

  const supernodes: Supernode[] = [];
  const owners = new Int32Array(count);
  for (const [rank, node] of postorder.entries()) {
    const last = supernodes[supernodes.length - 1];
    const childCount = children[node].length;
    const addedRows = childCount > 0 ? neighbours[node].length + 1 - neighbours[postorder[rank - 1]].length : 0;
    if (childCount > 0 && addedRows * last.ownCount <= MOST_ZEROS) {
      last.nodes.push(node);
      last.ownCount++;
      last.childCount += childCount - 1;
    } else supernodes.push({ nodes: [node], ownCount: 1, childCount, pairs: [] });
    owners[node] = supernodes.length - 1;
  }
  for (const supernode of supernodes) {
    const later = neighbours[supernode.nodes[supernode.ownCount - 1]].sort((a, b) => ranks[a] - ranks[b]);
    supernode.nodes = supernode.nodes.concat(later);
  }
  pairs.forEach(({ from, to }, i) => supernodes[owners[ranks[from] < ranks[to] ? from : to]].pairs.push(i));
  return supernodes;
}
