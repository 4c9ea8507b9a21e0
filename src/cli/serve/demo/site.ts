// One site for all of the demo's robots: a ring road of about 90 by 65 m around four grounds, and a warehouse north of it.
import { add } from '../../../math/vec3.js';
import {
  builtInTrajectory,
  groundTrajectory,
  type Trajectory,
  type TrajectoryName,
  warehouse,
} from '../../../simulator/index.js';

export const ORIGIN = { lat: 37.72, lon: -122.47, alt: 31.6 };

export const WAREHOUSE = warehouse({ aisles: 4, aisleLength: 18, people: 3 });
/** 15 m west and 40 m north of the origin. */
export const WAREHOUSE_ANCHOR = { lat: 37.72036, lon: -122.47017, alt: ORIGIN.alt, yaw: 0 };

/** A closed route through [east, north] corners, `interval` seconds apart. */
function route(corners: number[][], interval: number): Trajectory {
  const waypoints = corners.map(([x, y]) => ({ position: [x, y, 0] as [number, number, number] }));
  return groundTrajectory(waypoints, { interval, closed: true });
}

function startingAt(name: TrajectoryName, east: number, north: number, up = 0): Trajectory {
  const path = builtInTrajectory(name);
  return {
    ...path,
    at(t) {
      const motion = path.at(t);
      return { ...motion, p: add(motion.p, [east, north, up]) };
    },
  };
}

// prettier-ignore
const RING = [
  [0, -31], [18, -33], [35, -31], [45, -18], [43, 0], [45, 18], [35, 31], [18, 33],
  [0, 29], [-18, 33], [-35, 31], [-45, 18], [-43, 0], [-45, -18], [-35, -31], [-18, -33],
];

// prettier-ignore
const FURROWS = [
  [14, -24], [20, -24], [26, -24], [31, -23.5], [33, -21], [31, -18.5], [26, -18], [20, -18], [15, -17.5], [13, -15],
  [15, -12.5], [20, -12], [26, -12], [31, -11.5], [33, -9], [31, -6.5], [26, -6], [20, -6], [14, -6], [9, -7], [7, -12],
  [7, -18], [9, -23],
];

export const PATHS = {
  ringRoad: route(RING, 2.5),
  trail: startingAt('rover', -26, 8),
  aisles: startingAt('warehouse', -26, -20),
  furrows: route(FURROWS, 2),
  flight: startingAt('drone', 16, 7, 5),
  picking: WAREHOUSE.route('round', { aisle: 1, from: 8 }),
  // It starts in sight of the office, which tells the place from the one opposite.
  stocking: WAREHOUSE.route('round', { aisle: 3, from: 17 }),
};
