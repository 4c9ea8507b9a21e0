import type { Random } from '../../math/random.js';
import type { Vec3 } from '../../math/vec3.js';
import { type FloorPlan, outline, type Wall } from './room.js';

const MOST_PILLARS_A_SIDE = 50;

function pillar(x: number, y: number, radius: number, turn: number): Wall[] {
  const angles = [0, 1, 2, 3].map((k) => turn + (k * Math.PI) / 2);
  return outline(angles.map((angle) => [x + radius * Math.cos(angle), y + radius * Math.sin(angle)]));
}

/** A closed hall around a path, with pillars that keep clear of it. `clearance` is in metres, and sets the scale. */
export function hallAround(path: readonly Vec3[], clearance: number, random: Random): FloorPlan {
  const span = (axis: number, margin: number): number[] => [
    path.reduce((least, p) => Math.min(least, p[axis]), Infinity) - margin,
    path.reduce((most, p) => Math.max(most, p[axis]), -Infinity) + margin,
  ];
  const [[west, east], [south, north]] = [span(0, 2.5 * clearance), span(1, 2.5 * clearance)];
  const [floor, ceiling] = span(2, 0.75 * clearance);
  // prettier-ignore
  const walls = outline([[west, south], [east, south], [east, north], [west, north]]);
  const spacing = Math.max(2 * clearance, Math.max(east - west, north - south) / MOST_PILLARS_A_SIDE);
  for (let column = west + spacing / 2; column < east; column += spacing) {
    for (let row = south + spacing / 2; row < north; row += spacing) {
      const [x, y] = [column, row].map((middle) => middle + random.between(-0.3, 0.3) * spacing);
      const [radius, turn] = [random.between(0.2, 0.5) * clearance, random.between(0, Math.PI)];
      const isClear = path.every((p) => (p[0] - x) ** 2 + (p[1] - y) ** 2 > (radius + 0.75 * clearance) ** 2);
      if (isClear) walls.push(...pillar(x, y, radius, turn));
    }
  }
  return { walls, floor, ceiling };
}
