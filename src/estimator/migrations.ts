// Brings the memory of an older snapshot to the present shape. Each step sees the memory as the step before left it.
import { parseRig } from '../protocol/rig.js';
import type { Vec3 } from '../math/vec3.js';
import type { FilterMemory } from './filter.js';
import { createExcitation } from './fusion/excitation.js';
import { createWeighing } from './fusion/weighing.js';
import { createMonitor } from './health/monitor.js';
import { createImuNoiseMeter } from './imu-noise.js';
import type { Memory } from './memory.js';
import { createRestMemory } from './rest/standstill.js';

function filterFrom1(filter: FilterMemory): void {
  const { state } = filter.trajectory;
  Object.assign(filter, { excitation: createExcitation() });
  Object.assign(filter, { rest: createRestMemory(filter.standing.atRest ? state.imu.t : undefined) });
  Object.assign(filter.trajectory, { clipping: { gyro: 0, accel: 0 } });
  state.held = [];
  for (const port of Object.values(filter.ports)) {
    Object.assign(port, { weighing: createWeighing() });
    port.tally.rejections = 0;
    port.calibration.translation.mountRotation = port.calibration.rotation;
  }
  const fixed = (values: readonly number[]): object => ({ values: [...values], isRotation: false });
  for (const { seen } of state.points)
    if (seen) Object.assign(seen, { lever: fixed(seen.lever as unknown as Vec3), timeOffset: fixed([0]) });
  // All LiDARs shared one map, and share one memory.
  for (const memory of new Set(Object.values(filter.sensors) as ({ world?: object } | null)[])) {
    if (!memory || !('world' in memory)) continue;
    Object.assign(memory, { worlds: new Map(memory.world ? [['', memory.world]] : []) });
    delete memory.world;
  }
}

function from1(memory: Memory): void {
  Object.assign(memory.session, { rig: parseRig(memory.session.rig), imuNoise: createImuNoiseMeter() });
  Object.assign(memory, { leaps: new Map(), monitor: createMonitor(memory.session.rig), jumps: {} });
  for (const tally of Object.values(memory.life.tallies)) tally.rejections = 0;
  memory.life.filters.forEach(filterFrom1);
}

/** The step at index k leads from format k + 1 to the next. */
export const MIGRATIONS: ((memory: Memory) => void)[] = [from1];
