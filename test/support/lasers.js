import { groundTrajectory, warehouse } from '#src/simulator/index.js';
import { drive, mount, TIGHT } from './scenario.js';

export const laser = (turn = [0, 0, 0.4], p = [0.3, 0.1, 0.15]) => ({
  type: 'laser',
  T_imu_sensor: mount(turn, p),
  timeOffset: 0.012,
  noise: 0.015,
});
export const BASE = { type: 'wheel', input: 'twist', noise: [0.02, 0.05] };

/** Options of `drive`: down the end of an aisle, and round into the next. */
export function inWarehouse(options) {
  const site = warehouse(options);
  return { world: site.world, trajectory: site.route('round', { from: 19 }) };
}

const WEAVE = [0, 1, 2, 3, 4].map((k) => ({ position: [6 * k, 0.5 * (k % 2), 0] }));
export const inCorridor = (people) => ({
  world: {
    walls: [
      [-500, -2, 500, -2],
      [-500, 2.5, 500, 2.5],
    ],
    floor: -0.3,
    ceiling: 3,
    people,
  },
  trajectory: groundTrajectory(WEAVE, { interval: 6 }),
});

export const patrol = ({ behaviour, ...scenario }) =>
  drive({
    ...inWarehouse({ seed: scenario.seed ?? 1 }),
    sensors: { front: laser() },
    duration: 12,
    sigma: TIGHT,
    ...scenario,
    behaviour: { imu: { rate: 50 }, ...(scenario.sensors?.base && { base: { rate: 20 } }), ...behaviour },
  });
