import type { Rig } from '../../protocol/rig.js';
import { miscalibrate, simulate, type Simulation } from '../../simulator/index.js';
import { checkRolling } from '../../simulator/rolling-sensors.js';
import type { Course } from './course.js';
import type { Scenario } from './scenario.js';

/** One seed's robot. Both rigs have the same initial state, or none. */
export interface Trial {
  seed: number;
  simulation: Simulation;
  trueRig: Rig;
  /** What the estimator is told. */
  rig: Rig;
}

export function buildTrial(truth: Rig, scenario: Scenario, course: Course, seed: number): Trial {
  const { coldStart, initialSigma, calibrationError } = scenario;
  const simulation = simulate({
    ...scenario,
    ...course,
    rig: course.map ? { ...truth, map: course.map.name } : truth,
    seed,
  });
  const start = coldStart ? {} : { initialState: simulation.initialState(undefined, initialSigma) };
  const believed = calibrationError ? miscalibrate(simulation.rig, { ...calibrationError, seed }) : simulation.rig;
  return { seed, simulation, trueRig: { ...simulation.rig, ...start }, rig: { ...believed, ...start } };
}

const PROBES = 500;
const UNSEEN_MAP =
  "the simulated sensors do not see the rig's map. Give --route for a warehouse with a map of its own.";

/** What the user may not have meant. Throws an InputError if the data would contradict the rig throughout. */
export function warningsOf(
  { simulation }: Trial,
  { sensors = {} }: Scenario,
  { startTime, duration, map }: Course,
): string[] {
  const motions = Array.from({ length: PROBES }, (_, k) => simulation.truth(startTime + (duration * k) / PROBES));
  const idle = Object.entries(sensors).filter(([, { outages }]) => outages?.some(([from]) => from >= duration));
  return [
    ...checkRolling(simulation.rig, motions),
    ...(map || simulation.rig.map === undefined ? [] : [UNSEEN_MAP]),
    ...idle.map(([name]) => `an outage of ${name} starts after the end. Outages are in seconds since the start.`),
  ];
}
