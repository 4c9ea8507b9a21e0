import { apply } from '../../../math/mat3.js';
import { compose, type Transform } from '../../../math/se3.js';
import { addScaled, type Vec3 } from '../../../math/vec3.js';
import type { CameraConfig } from '../../../protocol/sensors/camera.js';
import type { SensorContext, World } from '../simulator.js';
import { Renderer } from './renderer.js';
import { View } from './view.js';

/** Pixels pick their noise from this many draws, which is much faster than a draw each. */
const NOISE_DRAWS = 8192;

const poseOfRow = (world: World, view: View, elapsed: number, v: number): Transform =>
  compose(world.imuMotion(elapsed + view.delayOf(v)), view.T_imu_camera);

/** A function from the camera's pose to its next image. */
export function photographer(
  config: CameraConfig,
  { world, settings, noise, random: own }: SensorContext,
): (T_world_camera: Transform, elapsed: number) => { pixels: Uint8Array } {
  const view = new View(config);
  const renderer = new Renderer(view, world.scenery.room());
  const draws = Float32Array.from({ length: NOISE_DRAWS }, () => noise(settings.imageNoise));
  const random = own.fork('images');
  return (T_world_camera, elapsed) => {
    const greys = renderer.render((v) =>
      view.readoutTime === 0 ? T_world_camera : poseOfRow(world, view, elapsed, v),
    );
    const gain = 1 + random.between(-settings.flicker, settings.flicker);
    const pixels = new Uint8ClampedArray(greys.length);
    for (let k = 0; k < greys.length; k++) pixels[k] = gain * greys[k] + draws[(random.uniform() * NOISE_DRAWS) | 0];
    return { pixels: new Uint8Array(pixels.buffer) };
  };
}

/** The point of the world that a camera's image shows at a pixel. */
export function pointBehind(
  world: World,
  config: CameraConfig,
  elapsed: number,
  u: number,
  v: number,
): Vec3 | undefined {
  const view = new View(config);
  const ray = view.ray(u, v);
  if (!ray) return undefined;
  const { R, p } = poseOfRow(world, view, elapsed, v);
  const direction = apply(R, ray);
  return addScaled(p, direction, world.scenery.room().room.cast(p, ...direction));
}
