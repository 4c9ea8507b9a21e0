import type { RigInput } from '../../../protocol/rig.js';
import {
  miscalibrate,
  simulate,
  type Arrival,
  type Simulation,
  type SimulationOptions,
} from '../../../simulator/index.js';
import { ORIGIN, PATHS, WAREHOUSE } from './site.js';

type Sensors = RigInput['sensors'];

export interface DemoRobot {
  name: string;
  description: string;
  trajectory: SimulationOptions['trajectory'];
  /** The robot as it truly is, without its IMU. */
  sensors: Sensors;
  behaviour: SimulationOptions['sensors'];
  /** What the server is told instead of the truth. */
  misstate?: (truth: RigInput) => RigInput;
  /** Seconds of its drive that it sends at once when it connects. */
  headStart?: number;
  /** For a robot in the warehouse's map: whether it is told where it starts. */
  place?: 'given' | 'unknown';
}

/** The topic of the demo's IMUs, which tells its sessions from a user's. */
export const DEMO_MARK = 'simulated by mins serve --demo';

/** Frames a second from each robot. Most of a light robot's cost is in waking the threads for a frame. */
const FRAME_RATE = 20;

const rtk = { type: 'gnss', noise: [0.1, 0.1, 0.2] } satisfies Sensors[string];
const smallWheels = { type: 'wheel', radii: [0.1, 0.1], baseline: 0.5 } satisfies Sensors[string];
const frontCamera = {
  type: 'camera',
  resolution: [640, 480],
  intrinsics: [400, 400, 320, 240],
  features: 30,
  // prettier-ignore
  T_imu_sensor: [[0, 0, 1, 0.3], [-1, 0, 0, 0], [0, -1, 0, 0.2], [0, 0, 0, 1]],
} satisfies Sensors[string];
const roofLidar = {
  type: 'lidar',
  // prettier-ignore
  T_imu_sensor: [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0.5], [0, 0, 0, 1]],
} satisfies Sensors[string];

const indoors = {
  sensors: {
    wheel: { ...smallWheels, planar: true },
    // prettier-ignore
    laser: { type: 'laser', T_imu_sensor: [[1, 0, 0, 0.2], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]] },
  },
  behaviour: { imu: { rate: 50 }, wheel: { rate: 25 }, laser: { rate: 5, beams: 180 } },
} satisfies Partial<DemoRobot>;

export const DEMO_ROBOTS: DemoRobot[] = [
  {
    name: 'rover',
    description: 'IMU, wheels, camera, LiDAR and GNSS; calibrates its wheels and its camera online',
    trajectory: PATHS.trail,
    sensors: {
      wheel: { ...smallWheels, calibrate: ['intrinsics'] },
      camera: { ...frontCamera, calibrate: ['extrinsics', 'timeOffset'] },
      lidar: roofLidar,
      gnss: rtk,
    },
    behaviour: { wheel: { rate: 25 }, camera: { rate: 10 }, lidar: { rate: 5, columns: 90 } },
    misstate: (truth) => miscalibrate(truth, { seed: 1 }),
  },
  {
    name: 'car',
    description: 'a speedometer, and GNSS that arrives 0.85 s late',
    trajectory: PATHS.ringRoad,
    sensors: { wheel: { type: 'wheel', input: 'speed' }, gnss: { type: 'gnss', noise: [0.5, 0.5, 1] } },
    behaviour: { wheel: { rate: 25 }, gnss: { delay: 0.85 } },
  },
  {
    name: 'tractor',
    description: 'has a fault for the server to diagnose: it sends its speed in km/h',
    trajectory: PATHS.furrows,
    sensors: { wheel: { type: 'wheel', input: 'speed', scale: [1 / 3.6] }, gnss: rtk },
    behaviour: { wheel: { rate: 25 } },
    misstate: (truth) => ({ ...truth, sensors: { ...truth.sensors, wheel: { type: 'wheel', input: 'speed' } } }),
    // It takes about 6 s of driving to tell the unit.
    headStart: 7,
  },
  {
    name: 'forklift',
    description: 'wheels on a level floor, and a pose from ceiling markers each second',
    trajectory: PATHS.aisles,
    sensors: { wheel: { ...smallWheels, planar: true }, markers: { type: 'pose' } },
    behaviour: { wheel: { rate: 25 }, markers: { rate: 1 } },
  },
  {
    name: 'drone',
    description: 'flies under motion capture',
    trajectory: PATHS.flight,
    sensors: { mocap: { type: 'pose' } },
    behaviour: { mocap: { rate: 10 } },
  },
  {
    name: 'picker',
    description: "tracks itself in the warehouse's map with a 2D laser, among people",
    trajectory: PATHS.picking,
    ...indoors,
    place: 'given',
  },
  {
    name: 'stocker',
    description: 'finds itself in the same map, with no first guess',
    trajectory: PATHS.stocking,
    ...indoors,
    place: 'unknown',
    // It takes about 9 s to be sure of its place, which leaves a few to watch.
    headStart: 5,
  },
];

/** Its packets, and the rig that the server gets. `map` is the name that the warehouse's map has there. */
export function simulateRobot(
  robot: DemoRobot,
  map?: string,
): { packets: Iterable<Arrival>; rig: RigInput } & Pick<Simulation, 'truePose'> {
  const { trajectory, sensors, behaviour, misstate = (truth) => truth, headStart = 0, place } = robot;
  const truth: RigInput = {
    ...(place ? { map } : { origin: ORIGIN }),
    sensors: { imu: { type: 'imu', topic: DEMO_MARK }, ...sensors },
  };
  const seed = DEMO_ROBOTS.indexOf(robot);
  const simulation = simulate({
    rig: truth,
    trajectory,
    seed,
    ...(place && { world: WAREHOUSE.world, rest: place === 'unknown' ? 2 : 0 }),
    sensors: { imu: { rate: 100 }, ...behaviour },
  });
  function* packets(): Generator<Arrival> {
    for (const { arrival, packet } of simulation.packets())
      yield { arrival: Math.max(Math.ceil(arrival * FRAME_RATE) / FRAME_RATE, headStart), packet };
  }
  const start = place === 'unknown' ? {} : { initialState: simulation.initialState(place ? 'map' : 'enu') };
  return { packets: packets(), rig: { ...misstate(truth), ...start }, truePose: (t) => simulation.truePose(t) };
}
