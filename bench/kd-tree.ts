// The usual home of a LiDAR map, for comparison. It is built once and balanced, which flatters it: a real one must grow.
import type { Vec3 } from '#src/math/vec3.js';

interface Node {
  point: Vec3;
  axis: number;
  below?: Node;
  above?: Node;
}

function build(points: Vec3[], axis: number): Node | undefined {
  if (points.length === 0) return undefined;
  const middle = points.sort((a, b) => a[axis] - b[axis]).length >> 1;
  const [below, above] = [points.slice(0, middle), points.slice(middle + 1)].map((half) => build(half, (axis + 1) % 3));
  return { point: points[middle], axis, below, above };
}

export class KdTree {
  readonly #root: Node | undefined;

  constructor(points: Vec3[]) {
    this.#root = build([...points], 0);
  }

  nearest(query: Vec3, count: number): Vec3[] {
    const [found, squares]: [Vec3[], number[]] = [[], []];
    const visit = (node: Node | undefined): void => {
      if (!node) return;
      const { point, axis, below, above } = node;
      const square = (point[0] - query[0]) ** 2 + (point[1] - query[1]) ** 2 + (point[2] - query[2]) ** 2;
      let place = found.length;
      for (; place > 0 && squares[place - 1] > square; place--) {
        if (place < count) [found[place], squares[place]] = [found[place - 1], squares[place - 1]];
      }
      if (place < count) [found[place], squares[place]] = [point, square];
      const beyond = query[axis] - point[axis];
      visit(beyond < 0 ? below : above);
      if (found.length < count || beyond * beyond < squares[count - 1]) visit(beyond < 0 ? above : below);
    };
    visit(this.#root);
    return found;
  }
}
