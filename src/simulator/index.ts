export type { TrueState } from './initial-state.js';
export type { SensorOptions } from './sensor-options.js';
export { type Arrival, simulate, type Simulation, type SimulationOptions } from './simulate.js';
export type { WorldPlan } from './surroundings.js';
export { builtInTrajectory, TRAJECTORY_NAMES, type TrajectoryName } from './trajectory/built-in.js';
export type { Motion, Trajectory } from './trajectory/motion.js';
export { retime, type Timing } from './trajectory/retime.js';
export { freeTrajectory, groundTrajectory, type PathOptions, type Waypoint } from './trajectory/waypoints.js';
export { miscalibrate, type Miscalibration } from './miscalibrate.js';
