// Rendered frames for the tracker, and its errors against their true geometry. bench/ uses this too, so it is typed.
import { project } from '#src/math/lens.js';
import { mul } from '#src/math/mat3.js';
import { compose, fromRows, invert, toRows, transformPoint } from '#src/math/se3.js';
import { exp } from '#src/math/so3.js';
import { lensOf } from '#src/protocol/sensors/camera.js';
import { simulate } from '#src/simulator/index.js';
import { createTrackerMemory, decodePicture, trackFrame } from '#src/vision/index.js';

/**
 * @import { CameraConfig, PicturePacket } from '#src/protocol/sensors/camera.js'
 * @import { Simulation, SimulationOptions } from '#src/simulator/index.js'
 * @import { TrackerCamera, TrackerFrame } from '#src/vision/index.js'
 * @typedef {{ simulation: Simulation, cameras: Record<string, TrackerCamera>, frames: TrackerFrame[] }} Film
 * @typedef {{ camera: string, t: number, ids: number[], uv: number[] }} Tracked
 */

/** Seconds: less than a frame's period, and more than half. */
const SAME_MOMENT = 0.04;
/** @type {import('#src/math/mat3.js').Mat3} */
const LOOKING_AHEAD = [0, 0, 1, -1, 0, 0, 0, -1, 0];

/** A camera `right` metres to the right of the IMU. @param {number} right @param {import('#src/math/vec3.js').Vec3} turn */
export const cameraAt = (right, turn = [0, 0, 0], width = 376, features = 80) => ({
  type: /** @type {const} */ ('camera'),
  resolution: [width, (width * 30) / 47],
  intrinsics: [0.61 * width, 0.608 * width, 0.49 * width, 0.33 * width],
  distortion: [-0.28, 0.07, 2e-4, -1e-4],
  features,
  T_imu_sensor: toRows({ R: mul(LOOKING_AHEAD, exp(turn)), p: [0.05, -right, 0.02] }),
});

/**
 * The gyro that the frames carry has a bias of 0.09 rad/s.
 * @param {Record<string, ReturnType<typeof cameraAt>>} rigCameras
 * @param {Partial<SimulationOptions>} options
 * @returns {Film}
 */
export function film(rigCameras, { sensors = {}, ...options }) {
  const names = Object.keys(rigCameras);
  const simulation = simulate({
    rig: { sensors: { imu: { type: 'imu' }, ...rigCameras } },
    trajectory: 'drone',
    sensors: Object.fromEntries(names.map((name) => [name, { output: 'pixels', rate: 20, ...sensors[name] }])),
    ...options,
  });
  const configs = /** @type {Record<string, CameraConfig>} */ (simulation.rig.sensors);
  /** @type {Film} */
  const made = { simulation, cameras: {}, frames: [] };
  for (const name of names) {
    const { T_imu_sensor, resolution, features, mask } = configs[name];
    made.cameras[name] = {
      lens: lensOf(configs[name]),
      T_imu_camera: fromRows(T_imu_sensor),
      resolution,
      features,
      mask,
    };
  }
  for (const { packet } of simulation.packets()) {
    const { sensor: camera, t } = packet;
    if (camera === 'imu') continue;
    const image = decodePicture(/** @type {PicturePacket} */ (packet), configs[camera]);
    const R_gyro_imu = mul(simulation.truth(t).R, exp([0.03 * t, -0.05 * t, 0.07 * t]));
    made.frames.push({ camera, t, image, R_gyro_imu });
  }
  return made;
}

/** @param {Pick<Film, 'frames' | 'cameras'>} film @returns {Tracked[]} */
export const trackAll = ({ frames, cameras }, memory = createTrackerMemory()) =>
  frames.map((frame) => ({ camera: frame.camera, t: frame.t, ...trackFrame(memory, frame, cameras) }));

/** @param {number[]} values @param {number} share */
export const quantile = (values, share) => Float64Array.from(values).sort()[Math.floor(share * (values.length - 1))];

/**
 * An error is the distance in pixels from where the point of the world under the id's first sighting truly appears.
 * @param {Film} film @param {Tracked[]} tracked
 */
export function score({ simulation, cameras }, tracked) {
  /** @type {Map<number, { point: import('#src/math/vec3.js').Vec3, seen: Set<string> }>} */
  const landmarks = new Map();
  /** @type {number[]} */
  const errors = [];
  for (const { camera, t, ids, uv } of tracked) {
    const T_camera_world = invert(compose(simulation.truth(t), cameras[camera].T_imu_camera));
    ids.forEach((id, k) => {
      const [u, v] = [uv[2 * k], uv[2 * k + 1]];
      const known = landmarks.get(id);
      if (!known) {
        landmarks.set(id, {
          point: simulation.pointBehind(camera, t, u, v) ?? [NaN, NaN, NaN],
          seen: new Set([camera]),
        });
        return;
      }
      known.seen.add(camera);
      const truth = project(cameras[camera].lens, transformPoint(T_camera_world, known.point));
      errors.push(truth ? Math.hypot(u - truth[0], v - truth[1]) : Infinity);
    });
  }
  const sightings = tracked.flatMap(({ camera, t, ids }) => {
    const others = tracked.filter((other) => other.camera !== camera && Math.abs(other.t - t) < SAME_MOMENT);
    const elsewhere = new Set(others.flatMap((other) => other.ids));
    return ids.map((id) => elsewhere.has(id));
  });
  return {
    perFrame: sightings.length / tracked.length,
    length: sightings.length / [...landmarks.values()].reduce((sum, { seen }) => sum + seen.size, 0),
    shared: sightings.filter(Boolean).length / sightings.length,
    median: quantile(errors, 0.5),
    p95: quantile(errors, 0.95),
    wrong: errors.filter((error) => !(error < 3)).length / errors.length,
  };
}
