import type { CloudContent, GridContent } from '../../maps/content.js';
import { Random } from '../../math/random.js';
import { checkRange } from '../../protocol/check-range.js';
import { Room } from '../room/room.js';
import type { WorldPlan } from '../surroundings.js';
import type { Trajectory } from '../trajectory/motion.js';
import { HEIGHTS, mappedWalls, presentWalls, walkers } from './building.js';
import { type Layout, layOut, type WarehouseOptions } from './layout.js';
import { cloudOf, gridOf } from './maps.js';
import { type Route, type RouteOptions, routeThrough } from './routes.js';

/** Its coordinates are the map's: the origin is on the floor in the south-west corner, and the aisles run along x. */
export interface Warehouse {
  layout: Layout;
  /** The building as it is now, for the simulator's option of that name. */
  world: WorldPlan;
  /** The building as it was mapped: with shut doors, every rack in its place, and nobody in it. */
  grid(resolution?: number): GridContent;
  cloud(spacing?: number): CloudContent;
  /** A closed ground trajectory, by its name or through corners [x, y]. */
  route(route?: Route, options?: RouteOptions): Trajectory;
}

/** A building of identical aisles, with its maps and routes. Throws an InputError. */
export function warehouse(options: WarehouseOptions = {}): Warehouse {
  const layout = layOut(options);
  const random = new Random(layout.seed);
  const present = { ...HEIGHTS, walls: presentWalls(layout, random.fork('walls')) };
  const mapped = { ...HEIGHTS, walls: mappedWalls(layout) };
  const inside = [layout.west, layout.aisleYs[0]];
  return {
    layout,
    world: { ...present, people: walkers(layout, random.fork('people')) },
    grid(resolution = 0.05) {
      checkRange('resolution', resolution, 0.02, 0.5);
      return gridOf(mapped, inside, resolution);
    },
    cloud(spacing = 0.2) {
      checkRange('spacing', spacing, 0.1, 0.5);
      return cloudOf(mapped, inside, spacing);
    },
    route: (route = 'round', settings = {}) => routeThrough(layout, new Room(present), route, settings),
  };
}
