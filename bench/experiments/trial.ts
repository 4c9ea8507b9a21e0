// One simulated drive, and the estimators that are tried on it.
import { type GroupName, groupsIn } from '#src/estimator/fusion/calibration.js';
import { Estimator, type Packet, type Pose, type Rig, type RigInput } from '#src/estimator/index.js';
import { calibrationErrors, evaluate, type Score } from '#src/evaluation/index.js';
import {
  miscalibrate,
  type Miscalibration,
  type SensorOptions,
  simulate,
  type Simulation,
  type TrajectoryName,
} from '#src/simulator/index.js';
import { cpuMilliseconds } from '../measure.js';
import { equip, type Kind } from '../robots.js';

export interface Drive {
  kinds: Kind[];
  trajectory: TrajectoryName;
  pace?: number;
  seconds: number;
  /** Outages and noise, by sensor or by kind. */
  faults?: Record<string, SensorOptions>;
}

export interface Variant {
  /** Sensors or kinds that the estimator is not given. */
  without?: string[];
  estimator?: RigInput['estimator'];
  /** false takes every stated noise as true. */
  adaptive?: boolean;
  /** Its seed is added to the drive's. */
  miscalibration?: Miscalibration;
}

/** One calibrated number. */
export interface Value {
  kind: string;
  group: GroupName;
  name: string;
  converged: boolean;
  /** The error and its sigma, at the start and then once a second. */
  errors: number[];
  sigmas: number[];
}

export interface Result extends Score {
  cpuSeconds: number;
  values: Value[];
  /** The largest of any sensor, at the end. */
  noiseScale: number;
}

export interface Job {
  drive: Drive;
  seed: number;
  variants: Variant[];
}

/** The paper's, from its table of parameters. */
const IMU = { type: 'imu', gyroNoise: 2e-3, gyroWalk: 2e-4, accelNoise: 2e-2, accelWalk: 3e-2 } as const;
/** Place and heading are as good as exact, so that a figure shows the filter's own drift. */
const START = { position: 1e-3, orientation: 1e-3 };
const TRACKS = 100;
const SAMPLES_PER_POSE = 10;
const SAMPLES_PER_SECOND = 200;

function simulateDrive({ kinds, trajectory, pace, seconds, faults = {} }: Drive, seed: number): Simulation {
  const { sensors, behaviour } = equip({ kinds, tracks: TRACKS });
  for (const [name, { type }] of Object.entries(sensors)) Object.assign(behaviour[name], faults[type], faults[name]);
  const rig = { sensors: { ...sensors, imu: IMU } };
  return simulate({ rig, trajectory, pace, duration: seconds, seed, sensors: behaviour });
}

function believedRig(
  simulation: Simulation,
  seed: number,
  { without = [], estimator, adaptive = true, miscalibration }: Variant,
): RigInput {
  const rig = miscalibration
    ? miscalibrate(simulation.rig, { ...miscalibration, seed: seed + (miscalibration.seed ?? 0) })
    : simulation.rig;
  const kept = Object.entries(rig.sensors).filter(
    ([name, { type }]) => !without.includes(name) && !without.includes(type),
  );
  const sensors = kept.map(([name, config]) => [name, adaptive ? config : { ...config, maxNoiseScale: 1 }] as const);
  return {
    sensors: Object.fromEntries(sensors),
    estimator: { autoCalibrate: false, ...estimator },
    initialState: simulation.initialState(undefined, START),
  };
}

function followCalibration(values: Map<string, Value>, estimator: Estimator, truth: Rig): void {
  for (const [sensor, report] of Object.entries(estimator.calibration().sensors)) {
    const config = truth.sensors[sensor];
    if (config.type === 'imu') continue;
    const errors = calibrationErrors(report, config);
    for (const [group, estimate] of groupsIn(report).filter(([, { estimated }]) => estimated)) {
      estimate.names.forEach((name, i) => {
        const key = `${sensor}.${group}.${name}`;
        const value = values.get(key) ?? { kind: config.type, group, name, converged: false, errors: [], sigmas: [] };
        value.errors.push(errors[group]?.[i] ?? NaN);
        value.sigmas.push(estimate.sigmas[i]);
        value.converged = estimate.converged;
        values.set(key, value);
      });
    }
  }
}

function estimate(simulation: Simulation, packets: Packet[], rig: RigInput): Result {
  const [poses, values] = [[] as Pose[], new Map<string, Value>()];
  const isCalibrating = Object.values(rig.sensors).some((config) => 'calibrate' in config && config.calibrate?.length);
  let samples = 0;
  const estimator: Estimator = new Estimator(rig, {
    onPose() {
      const pose = samples % SAMPLES_PER_POSE === 0 && estimator.pose();
      if (pose) poses.push(pose);
      if (samples++ % SAMPLES_PER_SECOND === 0 && isCalibrating) followCalibration(values, estimator, simulation.rig);
    },
  });
  const milliseconds = cpuMilliseconds(() => {
    for (const packet of packets) if (Object.hasOwn(rig.sensors, packet.sensor)) estimator.push(packet);
  });
  return {
    ...evaluate(poses, (t) => simulation.truth(t)),
    cpuSeconds: milliseconds / 1000,
    values: [...values.values()],
    noiseScale: Math.max(...Object.values(estimator.health().sensors).map(({ noiseScale }) => noiseScale)),
  };
}

/** A result for each variant, all from the same packets. */
export function* runJob({ drive, seed, variants }: Job): Generator<Result> {
  const simulation = simulateDrive(drive, seed);
  const packets = [...simulation.packets()].map(({ packet }) => packet);
  for (const variant of variants) yield estimate(simulation, packets, believedRig(simulation, seed, variant));
}
