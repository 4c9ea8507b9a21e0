// One simulated robot in a warehouse's map.
import { Estimator, type EstimatorEvent, type Packet, type Pose, type RigInput } from '#src/estimator/index.js';
import { buildMap, type MapSettings, type StoredMap } from '#src/maps/stored-map.js';
import { toRows } from '#src/math/se3.js';
import { exp } from '#src/math/so3.js';
import { distance, sub } from '#src/math/vec3.js';
import type { MapHealth } from '#src/protocol/health.js';
import {
  type Route,
  type RouteOptions,
  simulate,
  type Simulation,
  type SimulationOptions,
  type Warehouse,
} from '#src/simulator/index.js';

export interface Drive {
  site: Warehouse;
  map: StoredMap;
  scanner: 'laser' | 'lidar';
  seconds: number;
  route?: [Route, RouteOptions];
  seed?: number;
  /** The rig gives the first pose. */
  isGiven?: boolean;
  /** The robot is put down on this route at this time, without its IMU or wheels feeling that. */
  carried?: { at: number; route: [Route, RouteOptions] };
  rig?: Partial<RigInput>;
  simulation?: Partial<SimulationOptions>;
}

export interface Sample {
  pose: Pose;
  state?: MapHealth['state'];
  /** Metres in x and y from the truth, and their normalised square, whose ideal mean is 2. */
  error: number;
  nees: number;
}

export interface Outcome {
  estimator: Estimator;
  samples: Sample[];
  /** The samples whose frame is the map's. */
  inMap: Sample[];
  events: EstimatorEvent[];
  /** The largest metres by which `odom` moved in one IMU sample. */
  odomStep: number;
}

export type Action = [seconds: number, act: (estimator: Estimator, simulation: Simulation) => void];

const SAMPLE_SECONDS = 0.1;
export const SCANNERS = {
  laser: { type: 'laser', maxRange: 12, T_imu_sensor: toRows({ R: exp([0, 0, 0.4]), p: [0.25, -0.1, 0.1] }) },
  lidar: { type: 'lidar', maxRange: 30, T_imu_sensor: toRows({ R: exp([0.02, -0.03, 0.4]), p: [0.1, 0.05, 0.6] }) },
} as const;

export const mapOf = (site: Warehouse, kind: 'grid' | 'cloud', settings?: Partial<MapSettings>): StoredMap =>
  buildMap(site[kind](), { hash: kind, ...settings });

function simulationOf(
  { site, scanner, seconds, seed = 1, rig, simulation }: Drive,
  route?: [Route, RouteOptions],
): Simulation {
  const sensors = {
    imu: { type: 'imu' },
    wheel: { type: 'wheel', input: 'twist' },
    scan: SCANNERS[scanner],
    ...rig?.sensors,
  };
  return simulate({
    rig: { map: 'site', ...rig, sensors } as RigInput,
    trajectory: site.route(...(route ?? ['round', {}])),
    world: site.world,
    duration: seconds,
    seed,
    ...simulation,
    sensors: { imu: { rate: 100 }, wheel: { rate: 25 }, scan: { rate: 5 }, ...simulation?.sensors },
  });
}

export interface Recorded {
  rig: RigInput;
  packets: Packet[];
  simulationAt: (t: number) => Simulation;
}

export function record(drive: Drive): Recorded {
  const { carried, isGiven } = drive;
  const before = simulationOf(drive, drive.route);
  const after = carried ? simulationOf(drive, carried.route) : before;
  const simulationAt = (t: number): Simulation => (carried && t >= carried.at ? after : before);
  const packets = [...new Set([before, after])].flatMap((simulation) =>
    [...simulation.packets()].map(({ packet }) => packet).filter(({ t }) => simulationAt(t) === simulation),
  );
  return {
    rig: { ...before.rig, ...(isGiven && { initialState: before.initialState('map') }) },
    packets,
    simulationAt,
  };
}

function sampleOf(estimator: Estimator, pose: Pose, simulation: Simulation): Sample {
  const [x, y] = sub(pose.position, simulation.truePose(pose.t).position);
  const [xx, xy, yy] = [0, 1, 7].map((k) => pose.covariance[k]);
  const nees = (yy * x * x - 2 * xy * x * y + xx * y * y) / (xx * yy - xy * xy);
  return { pose, state: estimator.health().map?.state, error: Math.hypot(x, y), nees };
}

export function driveInMap(drive: Drive, actions: Action[] = []): Outcome {
  const { rig, packets, simulationAt } = record(drive);
  const [samples, events, due]: [Sample[], EstimatorEvent[], Action[]] = [[], [], [...actions]];
  let before: Pose | undefined;
  let odomStep = 0;
  const onPose = (t: number): void => {
    const pose = estimator.pose() as Pose;
    odomStep = Math.max(odomStep, distance(pose.odom.position, (before ?? pose).odom.position));
    before = pose;
    if (t - (samples.at(-1)?.pose.t ?? -Infinity) >= SAMPLE_SECONDS)
      samples.push(sampleOf(estimator, pose, simulationAt(t)));
  };
  const estimator = new Estimator(rig, { map: drive.map, onPose, onEvent: (event) => events.push(event) });
  for (const packet of packets) {
    if (due.length > 0 && packet.t >= due[0][0]) due.shift()?.[1](estimator, simulationAt(packet.t));
    estimator.push(packet);
  }
  return { estimator, samples, inMap: samples.filter(({ pose }) => pose.frame === 'map'), events, odomStep };
}
