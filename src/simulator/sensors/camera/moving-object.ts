import type { Random } from '../../../math/random.js';
import { compose, type Transform } from '../../../math/se3.js';
import { exp } from '../../../math/so3.js';
import { addScaled, scale, type Vec3 } from '../../../math/vec3.js';
import type { View } from './view.js';

/** Rays across a view, along each side, from which the object's size is judged. */
const RAYS_A_SIDE = 32;
/** The sine of the largest angle from the object's middle to its rim; beyond it the camera would touch it. */
const LARGEST_SINE = 0.85;

/** The angle from the axis within which `share` of the image lies. */
function angleCovering(view: View, share: number): number {
  const angles = Array.from({ length: RAYS_A_SIDE ** 2 }, (_, k) => {
    const [u, v] = [(k % RAYS_A_SIDE) + 0.5, Math.floor(k / RAYS_A_SIDE) + 0.5];
    return Math.acos(view.ray((u * view.width) / RAYS_A_SIDE, (v * view.height) / RAYS_A_SIDE)?.[2] ?? NaN);
  }).filter(Number.isFinite);
  return angles.sort((a, b) => a - b)[Math.floor(share * angles.length)];
}

/** A ball with corners on it that keeps ahead of one camera, as a vehicle in front does, and weaves and rolls there. */
export class MovingObject {
  /** In its own frame. */
  readonly corners: Vec3[];
  readonly #T_imu_camera: Transform;
  readonly #distance: number;
  readonly #radius: number;
  readonly #phases: number[];

  /** It covers `share` of the view, and its front is `gap` metres away. */
  constructor(view: View, share: number, gap: number, random: Random) {
    const sine = Math.min(Math.sin(Math.min(angleCovering(view, share), Math.PI / 2)), LARGEST_SINE);
    this.#T_imu_camera = view.T_imu_camera;
    this.#distance = gap / (1 - sine);
    this.#radius = sine * this.#distance;
    this.#phases = Array.from({ length: 4 }, () => random.between(0, 2 * Math.PI));
    this.corners = Array.from({ length: Math.round(share * view.features) }, () => {
      // Away from the rim, so that weaving does not turn them out of sight.
      const [off, around] = [0.92 * sine * Math.sqrt(random.uniform()), random.between(0, 2 * Math.PI)];
      const ray: Vec3 = [off * Math.cos(around), off * Math.sin(around), Math.sqrt(1 - off * off)];
      return addScaled([0, 0, -this.#distance], ray, this.#distance * (ray[2] - Math.sqrt(sine * sine - off * off)));
    });
  }

  /** Its pose in the world, given the IMU's. */
  pose(T_world_imu: Transform, elapsed: number): Transform {
    const [x, y, z, roll] = [1.1, 1.7, 0.7, 0.9].map((rate, k) => Math.sin(rate * elapsed + this.#phases[k]));
    const p = scale([0.2 * x, 0.07 * y, 1 + 0.05 * z], this.#distance);
    return compose(compose(T_world_imu, this.#T_imu_camera), { R: exp([0, 0.15 * x, 0.3 * roll]), p });
  }

  /** Whether, with its middle at `centre`, it covers the direction from `eye` to a point. */
  covers(centre: Vec3, eye: Vec3, point: Vec3): boolean {
    let [along, toPoint, toCentre] = [0, 0, 0];
    for (let i = 0; i < 3; i++) {
      along += (point[i] - eye[i]) * (centre[i] - eye[i]);
      toPoint += (point[i] - eye[i]) ** 2;
      toCentre += (centre[i] - eye[i]) ** 2;
    }
    return along > 0 && toCentre - (along * along) / toPoint < this.#radius ** 2;
  }
}
