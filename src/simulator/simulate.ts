import { mergeSorted } from '../math/merge.js';
import { Random } from '../math/random.js';
import { compose, fromRows, invert } from '../math/se3.js';
import { toQuaternion } from '../math/so3.js';
import type { Vec3 } from '../math/vec3.js';
import { checkRange } from '../protocol/check-range.js';
import { suggest } from '../protocol/explain.js';
import type { Frame } from '../protocol/fields.js';
import { childPath, InputError, quote } from '../protocol/input-error.js';
import type { StampedPose } from '../protocol/messages.js';
import { type InitialState, parseRig, type Rig, type RigInput, sensorsOfType } from '../protocol/rig.js';
import type { CameraConfig } from '../protocol/sensors/camera.js';
import type { Packet } from '../protocol/sensors/index.js';
import { drawState, STATE_SIGMA, type StateSigma, type TrueState } from './initial-state.js';
import { rollingSensors } from './rolling-sensors.js';
import { buildScenery, type Depths } from './scenery.js';
import { type SensorOptions, sensorSettings } from './sensor-options.js';
import { sensorStream, type SimulatedSensor } from './sensor-stream.js';
import { pointBehind } from './sensors/camera/images.js';
import { imuHalves } from './imu-halves.js';
import { feltEarthRate, wanderingBiases } from './sensors/imu.js';
import { SENSOR_SIMULATORS } from './sensors/index.js';
import type { World } from './sensors/simulator.js';
import { surroundings, type WorldPlan } from './surroundings.js';
import { builtInTrajectory, type TrajectoryName } from './trajectory/built-in.js';
import { mountedMotion, type Trajectory } from './trajectory/motion.js';
import { retime, type Timing } from './trajectory/retime.js';

export interface SimulationOptions extends Timing {
  /** The robot as it truly is. Its initialState is ignored. */
  rig: RigInput | Rig;
  trajectory: Trajectory | TrajectoryName;
  seed?: number;
  /** Seconds, the rest included. The default is the trajectory's, so a closed one never ends. */
  duration?: number;
  /** The stamp of the start on the IMU's clock. */
  startTime?: number;
  /** false gives exact readings, no biases and an exact initial state. */
  noise?: boolean;
  /** The nearest and the farthest distance at which landmarks appear, metres. The default suits the speed. */
  depths?: Depths;
  /** What LiDARs and lasers see. The default is a hall or a town that suits the trajectory. */
  world?: WorldPlan;
  sensors?: Record<string, SensorOptions>;
}

export interface Arrival {
  /** When the packet arrives, on the IMU's clock. */
  arrival: number;
  packet: Packet;
}

export interface Simulation {
  rig: Rig;
  /** Made on demand, in the order of arrival, and the same on every pass. */
  packets(): Iterable<Arrival>;
  /** Of the IMU, at a stamp of its clock. */
  truth(t: number): TrueState;
  /** What the estimator should report at a stamp: the pose of the IMU, or of the rig's T_imu_body. */
  truePose(t: number): StampedPose;
  /** The same at every sample of the IMU, lost ones too. */
  truePoses(): Iterable<StampedPose>;
  /** The point of the world at a pixel of a camera's image with the stamp `t`. Undefined if the lens has no ray there. */
  pointBehind(camera: string, t: number, u: number, v: number): Vec3 | undefined;
  /**
   * The start, wrong by a draw of the sigmas that it states. The default frame is map if the rig has a map, and else
   * enu if it has GNSS or feels the Earth's rotation.
   */
  initialState(frame?: Frame, sigma?: Partial<StateSigma>): InitialState;
}

/** The sensors that send packets, the IMU first. */
function simulatedSensors(rig: Rig, { sensors = {}, noise }: SimulationOptions, root: Random): SimulatedSensor[] {
  const simulated = Object.entries(rig.sensors).flatMap(([name, config]) => {
    const simulator = SENSOR_SIMULATORS[config.type];
    if (!simulator) return [];
    const random = root.fork(name);
    const { type } = config;
    const phaseShare = type === 'imu' ? 0 : (type === 'camera' ? root : random).fork('phase').uniform();
    const settings = sensorSettings(name, (Object.hasOwn(sensors, name) ? sensors[name] : undefined) ?? {}, {
      type,
      rate: simulator.rate,
      phaseShare,
    });
    if (noise === false) settings.noiseScale = 0;
    const sensor = { name, config, simulator, settings, random };
    return config.type === 'imu' && config.accelTopic !== undefined ? imuHalves(sensor) : [sensor];
  });
  const names = Object.keys(rig.sensors);
  const stray = Object.keys(sensors).find((name) => !names.includes(name));
  if (stray !== undefined)
    throw new InputError('bad_config', childPath('sensors', stray), 'is not in the rig', suggest(stray, names));
  return simulated.sort((a, b) => Number(b.config.type === 'imu') - Number(a.config.type === 'imu'));
}

/** The path of the IMU: a ground trajectory is that of the rig's first wheel or nonholonomic frame. */
function imuPath(rig: Rig, path: Trajectory): Trajectory {
  const onGround = rollingSensors(rig).at(0)?.[1];
  if (!path.ground || !onGround) return path;
  const T_path_imu = invert(fromRows(onGround.T_imu_sensor));
  return { ...path, duration: path.duration, at: (t) => mountedMotion(path.at(t), T_path_imu) };
}

function buildWorld(
  rig: Rig,
  trajectory: Trajectory,
  given: Pick<World, 'startTime' | 'scenery' | 'surfaces'>,
  { settings, random }: SimulatedSensor,
): World {
  const [[, imu]] = sensorsOfType(rig, 'imu');
  const path = imuPath(rig, trajectory);
  return {
    rig,
    ...given,
    imuMotion: (elapsed) => path.at(elapsed),
    biases: wanderingBiases(imu, settings.rate, settings.noiseScale, random),
  };
}

function cameraNamed(rig: Rig, name: string): CameraConfig {
  const cameras = new Map(sensorsOfType(rig, 'camera'));
  const config = cameras.get(name);
  if (config) return config;
  throw new InputError('unknown_sensor', 'camera', `is ${quote(name)}`, suggest(name, [...cameras.keys()]));
}

/** A local frame hides where north is, which the estimator needs to take out the Earth's rotation. */
const defaultFrame = (rig: Rig): Frame =>
  rig.map !== undefined ? 'map' : sensorsOfType(rig, 'gnss').length > 0 || feltEarthRate(rig) ? 'enu' : 'local';

/** A robot's packets along a trajectory, and the truth behind them. Throws an InputError. */
export function simulate(options: SimulationOptions): Simulation {
  const rig = parseRig({ ...options.rig, initialState: undefined });
  const path = typeof options.trajectory === 'string' ? builtInTrajectory(options.trajectory) : options.trajectory;
  const trajectory = retime(path, options);
  const { seed = 0, startTime = 0, duration = trajectory.duration, noise = true } = options;
  checkRange('duration', duration, 0, trajectory.duration);
  checkRange('startTime', startTime, -1e12, 1e12);
  const random = new Random(seed);
  const sensors = simulatedSensors(rig, options, random.fork('sensors'));
  const cameras = sensors.flatMap(({ config, settings }) => (config.type === 'camera' ? [{ config, settings }] : []));
  const scenery = buildScenery(imuPath(rig, path), cameras, random.fork('scenery'), options.depths);
  const surfaces = surroundings(rig, imuPath(rig, path), random.fork('surroundings'), options.world);
  const world = buildWorld(rig, trajectory, { startTime, scenery, surfaces }, sensors[0]);
  const truth = (t: number): TrueState => ({ ...world.imuMotion(t - startTime), ...world.biases(t - startTime) });

  function truePose(t: number): StampedPose {
    const imu = world.imuMotion(t - startTime);
    const { R, p } = rig.T_imu_body ? compose(imu, fromRows(rig.T_imu_body)) : imu;
    return { t, position: p, orientation: toQuaternion(R) };
  }

  function* truePoses(): Generator<StampedPose> {
    const { phase, rate } = sensors[0].settings;
    for (let k = 0; phase + k / rate <= duration; k++) yield truePose(startTime + (phase + k / rate));
  }

  function* arrivals(): Generator<Arrival> {
    const streams = sensors.map((sensor) => sensorStream(sensor, world, duration));
    for (const { arrival, packet } of mergeSorted(streams, (slot) => slot.arrival)) {
      if (packet) yield { arrival, packet };
    }
  }

  return {
    rig,
    truth,
    truePose,
    truePoses,
    pointBehind(camera, t, u, v) {
      const config = cameraNamed(rig, camera);
      return pointBehind(world, config, t + config.timeOffset - startTime, u, v);
    },
    packets: () => ({ [Symbol.iterator]: arrivals }),
    initialState: (frame = defaultFrame(rig), sigma = {}) => ({
      t: startTime,
      frame,
      ...drawState(truth(startTime), { ...STATE_SIGMA, ...sigma }, Number(noise), random.fork('initial state')),
    }),
  };
}
