import { apply } from '../../../math/mat3.js';
import { compose, type Transform } from '../../../math/se3.js';
import { addScaled, type Vec3 } from '../../../math/vec3.js';
import type { CameraConfig } from '../../../protocol/sensors/camera.js';
import type { SensorContext, World } from '../simulator.js';
import { Renderer } from './renderer.js';
import { View } from './view.js';

/** Pixels pick their noise from this many draws, which is much faster than a draw each. */
const NOISE_DRAWS = 8192;

/** A function from the camera's pose to its next image. */
export function photographer(
  config: CameraConfig,
  { world, settings, noise, random: own }: SensorContext,
): (T_world_camera: Transform) => { pixels: Uint8Array } {
  const renderer = new Renderer(new View(config), world.scenery.room());
  const draws = Float32Array.from({ length: NOISE_DRAWS }, () => noise(settings.imageNoise));
  const random = own.fork('images');
  return (T_world_camera) => {
    const greys = renderer.render(T_world_camera);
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
  const { R, p } = compose(world.imuMotion(elapsed), view.T_imu_camera);
  const direction = apply(R, ray);
  return addScaled(p, direction, world.scenery.room().room.cast(p, ...direction));
}
