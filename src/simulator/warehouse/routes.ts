// Closed routes through a warehouse, for a robot on wheels.
import Type, { type Static } from 'typebox';
import { dot, lerp, norm, sub, type Vec3 } from '../../math/vec3.js';
import { checkRange } from '../../protocol/check-range.js';
import { checker } from '../../protocol/checker.js';
import { suggest } from '../../protocol/explain.js';
import { bounded, closed, numbers } from '../../protocol/fields.js';
import { InputError, quote } from '../../protocol/input-error.js';
import type { Surfaces } from '../room/room.js';
import type { Trajectory } from '../trajectory/motion.js';
import { groundTrajectory } from '../trajectory/waypoints.js';
import { LANE, type Layout, RACK_DEPTH } from './layout.js';

/** x and y of each corner. */
type Corners = readonly (readonly number[])[];

/** Metres between the spline's waypoints, and how often each is averaged with its neighbours to round the corners. */
const [SPACING, ROUNDING] = [0.5, 4];
/** The cosine of the sharpest turn at one corner. A robot that turns right round must stop, which a route cannot. */
const SHARPEST = Math.cos((5 * Math.PI) / 6);
/** Metres. */
const LONGEST = 10_000;

const RouteSchema = closed({
  aisle: Type.Optional(Type.Integer({ minimum: 0 })),
  from: Type.Optional(Type.Number({ minimum: 0, maximum: LONGEST })),
  reverse: Type.Optional(Type.Boolean()),
  speed: Type.Optional(Type.Number({ minimum: 0.01, maximum: 5 })),
  height: Type.Optional(Type.Number({ minimum: 0, maximum: 4 })),
});
export type RouteOptions = Static<typeof RouteSchema>;
const CornersSchema = Type.Array(numbers(2, 'x and y, metres.', bounded(200)), { minItems: 3, maxItems: 1000 });

const checkOptions = checker(RouteSchema, 'bad_config');
const checkCorners = checker(CornersSchema, 'bad_config');

/** Up one aisle and down the next, so it turns both ways. After an odd number it comes back north of the racks. */
function round({ aisleYs, west, east, north }: Layout, aisle: number): Corners {
  const ys = aisleYs.length % 2 ? [...aisleYs, north + LANE] : aisleYs;
  const corners = ys.flatMap((y, k) =>
    (k % 2 ? [east + LANE, west - LANE] : [west - LANE, east + LANE]).map((x) => [x, y]),
  );
  return [...corners.slice(2 * aisle), ...corners.slice(0, 2 * aisle)];
}

/** Up and down the middle half of one aisle. */
function withinAisle({ aisleYs, aisleLength, pitch, west, east }: Layout, aisle: number): Corners {
  const [from, to, y] = [west + aisleLength / 4, east - aisleLength / 4, aisleYs[aisle]];
  const side = Math.min((pitch - RACK_DEPTH) / 2 - 0.7, 1);
  // prettier-ignore
  return [[(from + to) / 2, y - side], [to, y - side], [to, y + side], [from, y + side], [from, y - side]];
}

/** Along an aisle, back south of the racks, and on the way round the middle one of the unmapped rooms. */
function throughRoom({ aisleYs, doorXs, west, east, south }: Layout, aisle: number): Corners {
  const door = doorXs.at(doorXs.length >> 1);
  if (door === undefined)
    throw new InputError('bad_config', 'route', 'is "room", but there is none', 'Set warehouse.unmappedRooms to 1.');
  const [y, lane] = [aisleYs[aisle], south - LANE];
  // prettier-ignore
  const inRoom = [[0.5, lane], [0.5, -2.5], [4, -2.5], [4, -9], [-4, -9], [-4, -2.5], [-0.5, -2.5], [-0.5, lane]];
  const visit = inRoom.map(([x, y]) => [door + x, y]);
  return [[west - LANE, y], [east + LANE, y], [east + LANE, lane], ...visit, [west - LANE, lane]];
}

const ROUTES = { round, aisle: withinAisle, room: throughRoom };
export type RouteName = keyof typeof ROUTES;
export const ROUTE_NAMES = Object.keys(ROUTES) as readonly RouteName[];
export type Route = RouteName | Corners;

function cornersOf(layout: Layout, route: Route, aisle: number): Corners {
  checkRange('routeOptions.aisle', aisle, 0, layout.aisles - 1);
  if (typeof route !== 'string') return checkCorners(route, 'route');
  if (Object.hasOwn(ROUTES, route)) return ROUTES[route](layout, aisle);
  throw new InputError('bad_config', 'route', `is ${quote(route)}`, suggest(route, [...ROUTE_NAMES]));
}

/** The way from each corner to the next. */
function legsOf(corners: Vec3[], walls: Surfaces): Vec3[] {
  const legs = corners.map((corner, k) => sub(corners[(k + 1) % corners.length], corner));
  legs.forEach((leg, k) => {
    const refuse = (problem: string, fix: string): never => {
      throw new InputError('bad_config', `route[${k}]`, problem, fix);
    };
    const before = legs.at(k - 1) ?? leg;
    if (norm(leg) === 0) refuse('is the same as the next corner', 'Remove it: the route closes by itself.');
    if (dot(leg, before) < SHARPEST * norm(leg) * norm(before))
      refuse('turns by more than 150°', 'Turn round by two corners, a metre or more apart.');
    if (walls.cast(corners[k], ...leg) <= 1)
      refuse('has a wall or a rack between it and the next corner', 'Add corners that lead round it.');
  });
  return legs;
}

/** Evenly spaced points along the legs, beginning `from` metres along them, or going back from there. */
function sample(corners: Vec3[], legs: Vec3[], from: number, reverse: boolean): { points: Vec3[]; step: number } {
  let length = 0;
  const starts = legs.map((leg) => (length += norm(leg)) - norm(leg));
  if (length < 4 || length > LONGEST)
    throw new InputError('bad_config', 'route', `is ${length.toFixed(1)} m long`, `Give one of 4 to ${LONGEST} m.`);
  const count = Math.ceil(length / SPACING);
  const points = Array.from({ length: count }, (_, k) => {
    const way = (from + ((reverse ? count - k : k) * length) / count) % length;
    const leg = Math.max(
      starts.findLastIndex((start) => start <= way),
      0,
    );
    return lerp(corners[leg], corners[(leg + 1) % corners.length], (way - starts[leg]) / norm(legs[leg]));
  });
  return { points, step: length / count };
}

/** It cuts each corner by about 0.4 m, and slows down there. */
export function routeThrough(layout: Layout, walls: Surfaces, route: Route, options: RouteOptions): Trajectory {
  const { aisle = 0, from = 0, reverse = false, speed = 1, height = 0.2 } = checkOptions(options, 'routeOptions');
  const corners = cornersOf(layout, route, aisle).map(([x, y]): Vec3 => [x, y, height]);
  const sampled = sample(corners, legsOf(corners, walls), from, reverse);
  let { points } = sampled;
  for (let pass = 0; pass < ROUNDING; pass++)
    points = points.map((p, k, all) => lerp(p, lerp(all.at(k - 1) ?? p, all[(k + 1) % all.length], 0.5), 0.5));
  const waypoints = points.map((position) => ({ position }));
  return groundTrajectory(waypoints, { interval: sampled.step / speed, closed: true });
}
