// The scenario file: the simulator's options, and the command's own.
import path from 'node:path';
import Type, { type Static } from 'typebox';
import { checker } from '../../protocol/checker.js';
import { parseDocument } from '../../protocol/document.js';
import { closed, numbers, positive } from '../../protocol/fields.js';
import { childPath } from '../../protocol/input-error.js';
import { CalibrationGroupSchema } from '../../protocol/sensors/common.js';
import { readBytes, within } from '../../recordings/files.js';
import {
  type Route,
  type RouteOptions,
  type SensorOptions,
  TRAJECTORY_NAMES,
  type TrajectoryName,
  type WarehouseOptions,
  type WorldPlan,
} from '../../simulator/index.js';

const optional = Type.Optional;

// The simulator checks the ranges, and all that is inside `world`, `sensors`, the warehouse and its route.
const ScenarioSchema = closed({
  trajectory: optional(Type.String()),
  smoothing: optional(positive({ minimum: 0.01, maximum: 10 })),
  seed: optional(Type.Integer({ minimum: 0, maximum: 2 ** 31 - 1 })),
  duration: optional(positive({ minimum: 0.01 })),
  startTime: optional(Type.Number()),
  rest: optional(Type.Number()),
  pullAway: optional(Type.Number()),
  pace: optional(positive()),
  noise: optional(Type.Boolean()),
  depths: optional(Type.Unsafe<[number, number]>(numbers(2, 'Nearest and farthest, metres.'))),
  world: optional(Type.Unsafe<WorldPlan>(Type.Object({}))),
  sensors: optional(Type.Unsafe<Record<string, SensorOptions>>(Type.Object({}))),
  warehouse: optional(Type.Unsafe<WarehouseOptions>(Type.Object({}))),
  route: optional(Type.Unsafe<Route>(Type.Unknown())),
  routeOptions: optional(Type.Unsafe<RouteOptions>(Type.Object({}))),
  mapKind: optional(Type.Enum(['grid', 'cloud'])),
  coldStart: optional(Type.Boolean()),
  initialSigma: optional(
    closed({
      orientation: optional(positive()),
      position: optional(positive()),
      velocity: optional(positive()),
      gyroBias: optional(positive()),
      accelBias: optional(positive()),
    }),
  ),
  calibrationError: optional(
    closed({
      level: optional(positive({ minimum: 1e-6, maximum: 100 })),
      groups: optional(Type.Array(CalibrationGroupSchema, { maxItems: 3 })),
      sensors: optional(Type.Array(Type.String())),
      calibrate: optional(Type.Boolean()),
    }),
  ),
});
export type Scenario = Static<typeof ScenarioSchema>;

const checkScenario = checker(ScenarioSchema, 'bad_config');
const checkSensorShape = checker(
  Type.Object({ outages: optional(Type.Array(numbers(2, 'From and to, seconds.'))), sigma: optional(Type.Boolean()) }),
  'bad_config',
);

export const isBuiltIn = (name: string): name is TrajectoryName => TRAJECTORY_NAMES.some((each) => each === name);

/** A TUM file that it names is relative to it. */
export function readScenario(file: string): Scenario {
  const document = parseDocument(readBytes(file), file, 'bad_config') ?? {};
  return within(file, () => {
    const scenario = checkScenario(document);
    const { trajectory, sensors = {} } = scenario;
    for (const [name, options] of Object.entries(sensors)) checkSensorShape(options, childPath('sensors', name));
    if (trajectory === undefined || isBuiltIn(trajectory)) return scenario;
    return { ...scenario, trajectory: path.resolve(path.dirname(file), trajectory) };
  });
}
