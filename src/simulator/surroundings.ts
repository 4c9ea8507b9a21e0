import Type from 'typebox';
import type { Random } from '../math/random.js';
import { checker } from '../protocol/checker.js';
import { bounded, closed, FARTHEST, numbers } from '../protocol/fields.js';
import { InputError } from '../protocol/input-error.js';
import { type Rig, sensorsOfType } from '../protocol/rig.js';
import { hallAround } from './room/hall.js';
import { Crowd, type Person } from './room/people.js';
import { type FloorPlan, Room, type Surfaces, type Wall } from './room/room.js';
import { Town } from './room/town.js';
import { depthsAlong, survey } from './scenery.js';
import type { Trajectory } from './trajectory/motion.js';

/** What LiDARs and lasers see, in the trajectory's coordinates. Without a floor or a ceiling, it is open on that side. */
export interface WorldPlan {
  walls: readonly Wall[];
  /** Heights, metres. */
  floor?: number;
  ceiling?: number;
  people?: readonly Person[];
}

/** Metres. A ground robot that keeps this far from things is too fast for indoors. */
const OUTDOOR_CLEARANCE = 4;

const checkPlan = checker(
  closed({
    walls: Type.Array(numbers(4, 'x0, y0, x1, y1, metres.', bounded(FARTHEST))),
    floor: Type.Optional(bounded(FARTHEST)),
    ceiling: Type.Optional(bounded(FARTHEST)),
    people: Type.Optional(
      Type.Array(
        closed({
          path: numbers(4, 'x0, y0, x1, y1, metres.', bounded(FARTHEST)),
          speed: bounded(100),
          lead: Type.Optional(bounded(FARTHEST)),
        }),
        { maxItems: 1000 },
      ),
    ),
  }),
  'bad_config',
);

function floorPlan(plan: WorldPlan): FloorPlan {
  const { floor = -Infinity, ceiling = Infinity } = checkPlan(plan, 'world');
  if (ceiling > floor) return { walls: plan.walls, floor, ceiling };
  throw new InputError('bad_config', 'world.ceiling', `is ${ceiling}`, `Give more than the floor, ${floor}.`);
}

/** What a rig's LiDARs and lasers see. `path` is the IMU's, at its own pace. The default world is built when first asked for. */
export function surroundings(
  rig: Rig,
  path: Trajectory,
  random: Random,
  plan?: WorldPlan,
): (elapsed: number) => Surfaces {
  let surfaces: Surfaces | undefined = plan === undefined ? undefined : new Room(floorPlan(plan));
  const build = (): Surfaces => {
    const scanners = [...sensorsOfType(rig, 'lidar'), ...sensorsOfType(rig, 'laser')].map(([, config]) => ({ config }));
    const [places, [clearance]] = [survey(path, scanners), depthsAlong(path)];
    if (path.ground && clearance >= OUTDOOR_CLEARANCE) return new Town(places, random.fork('town'));
    return new Room(hallAround(places, clearance, random.fork('hall')));
  };
  return (elapsed) => {
    surfaces ??= build();
    return plan?.people?.length ? new Crowd(surfaces, plan.people, plan.floor ?? -Infinity, elapsed) : surfaces;
  };
}
