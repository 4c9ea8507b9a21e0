// The simulated robots that the estimator's benchmarks run.
import { Estimator, type Packet, type RigInput } from '#src/estimator/index.js';
import { type SensorOptions, simulate } from '#src/simulator/index.js';
import { AHEAD, LEVEL, mount, TILTED } from './mounts.js';

export type Kind = 'wheel' | 'gnss' | 'camera' | 'lidar' | 'pose';
type Sensors = RigInput['sensors'];

export interface Robot {
  kinds: Kind[];
  seconds: number;
  /** For each camera. */
  tracks?: number;
  /** Of each LiDAR's 16 beams. */
  columns?: number;
}

const RATES = { imu: 200, wheel: 100, gnss: 1, camera: 30, lidar: 10, pose: 20 };
function sensorsOf(kind: Kind, tracks: number): Sensors {
  const lens = {
    resolution: [752, 480],
    intrinsics: [458, 457, 367, 248],
    distortion: [-0.28, 0.07, 0, 0],
    features: tracks,
  };
  if (kind === 'wheel') return { wheel: { type: kind, radii: [0.3, 0.3], baseline: 1, noise: 0.1 } };
  if (kind === 'pose')
    return {
      pose: { type: kind, noise: { position: 0.01, orientation: 0.005 }, T_imu_sensor: mount(TILTED, [0.1, 0.2, 0.3]) },
    };
  const pair = [1, -1].map((side, k): Sensors[string] => {
    if (kind === 'gnss') return { type: kind, noise: 0.1, T_imu_sensor: mount(LEVEL, [side, 0, 1]) };
    if (kind === 'camera') return { type: kind, ...lens, T_imu_sensor: mount(AHEAD, [0.1, 0.06 * side, 0.2]) };
    return { type: kind, noise: 0.01, T_imu_sensor: mount(k === 0 ? LEVEL : TILTED, [0.2 * side, 0, 0.5]) };
  });
  return { [`${kind}0`]: pair[0], [`${kind}1`]: pair[1] };
}

/** The sensors of the paper's simulations, at its rates: two each of GNSS, cameras and LiDARs. */
export function equip({ kinds, tracks = 200, columns = 200 }: Omit<Robot, 'seconds'>): {
  sensors: Sensors;
  behaviour: Record<string, SensorOptions>;
} {
  const sensors = Object.assign({ imu: { type: 'imu' } }, ...kinds.map((kind) => sensorsOf(kind, tracks))) as Sensors;
  const behaviour = Object.entries(sensors).map(
    ([name, { type }]) => [name, { rate: RATES[type as Kind], ...(type === 'lidar' && { columns }) }] as const,
  );
  return { sensors, behaviour: Object.fromEntries(behaviour) };
}

/** Simulates the robot once, and returns a function that runs a new estimator over its packets, with poses at 20 Hz. */
export function prepare(robot: Robot): () => Estimator {
  const { sensors, behaviour } = equip(robot);
  const simulation = simulate({ rig: { sensors }, trajectory: 'rover', duration: robot.seconds, sensors: behaviour });
  const packets: Packet[] = [...simulation.packets()].map(({ packet }) => packet);
  return () => {
    let samples = 0;
    const estimator: Estimator = new Estimator(
      { sensors, initialState: simulation.initialState() },
      { onPose: () => void (samples++ % 10 === 0 && estimator.pose()) },
    );
    for (const packet of packets) estimator.push(packet);
    return estimator;
  };
}
