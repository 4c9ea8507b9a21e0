import type { RigInput } from '../protocol/rig.js';
import type { SimulationOptions } from '../simulator/index.js';

export interface DemoRobot {
  id: string;
  description: string;
  /** Whether it is told where it starts. */
  givenStart: boolean;
  simulation: SimulationOptions;
}

const origin = { lat: 37.72, lon: -122.47, alt: 31.6 };
const imu = { type: 'imu' } as const;
const smallWheels: RigInput['sensors'][string] = { type: 'wheel', radii: [0.1, 0.1], baseline: 0.5 };

export const DEMO_ROBOTS: DemoRobot[] = [
  {
    id: 'car',
    description: 'hilly roads; speedometer and GNSS',
    givenStart: true,
    simulation: {
      trajectory: 'car',
      rig: { origin, sensors: { imu, wheel: { type: 'wheel', input: 'speed' }, gnss: { type: 'gnss' } } },
    },
  },
  {
    id: 'rover',
    description: 'rough ground; wheels, and GNSS that arrives 0.85 s late',
    givenStart: true,
    simulation: {
      trajectory: 'rover',
      rig: { origin, sensors: { imu, wheel: smallWheels, gnss: { type: 'gnss', noise: [0.3, 0.3, 0.6] } } },
      sensors: { gnss: { rate: 5, delay: 0.85 } },
    },
  },
  {
    id: 'forklift',
    description: 'warehouse aisles; wheels alone, and starts by itself from rest',
    givenStart: false,
    simulation: {
      trajectory: 'warehouse',
      rest: 2,
      rig: { sensors: { imu, wheel: { ...smallWheels, planar: true } } },
    },
  },
  {
    id: 'drone',
    description: 'flies under motion capture',
    givenStart: true,
    simulation: { trajectory: 'drone', rig: { sensors: { imu, mocap: { type: 'pose' } } } },
  },
];
