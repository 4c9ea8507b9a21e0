import { type Lens, PROJECTION_SIZE, projectInto, unproject } from '../../../math/lens.js';
import { fromRows, type Transform } from '../../../math/se3.js';
import type { Vec3 } from '../../../math/vec3.js';
import { type CameraConfig, lensOf } from '../../../protocol/sensors/camera.js';

/** What one camera takes in. */
export class View {
  readonly T_imu_camera: Transform;
  readonly width: number;
  readonly height: number;
  readonly features: number;
  readonly readoutTime: number;
  /** u and v of the last point that it saw. */
  readonly pixel = new Float64Array(PROJECTION_SIZE);
  readonly #lens: Lens;

  constructor(config: CameraConfig) {
    this.T_imu_camera = fromRows(config.T_imu_sensor);
    [this.width, this.height] = config.resolution;
    this.features = config.features;
    this.readoutTime = config.readoutTime ?? 0;
    this.#lens = lensOf(config);
  }

  /** Seconds from the frame's stamp to the reading of the row `v`. */
  delayOf(v: number): number {
    return this.readoutTime * (v / (this.height - 1) - 0.5);
  }

  contains(u: number, v: number): boolean {
    return u >= 0 && u <= this.width - 1 && v >= 0 && v <= this.height - 1;
  }

  /** Whether a point of the world falls into the image of the camera at this pose. If so it sets `pixel`. */
  sees({ R, p }: Transform, point: Vec3): boolean {
    const dx = point[0] - p[0];
    const dy = point[1] - p[1];
    const dz = point[2] - p[2];
    const x = R[0] * dx + R[3] * dy + R[6] * dz;
    const y = R[1] * dx + R[4] * dy + R[7] * dz;
    const z = R[2] * dx + R[5] * dy + R[8] * dz;
    return projectInto(this.#lens, x, y, z, this.pixel) && this.contains(this.pixel[0], this.pixel[1]);
  }

  /** The unit vector in the camera's frame behind a pixel. A fisheye's corners may have none. */
  ray(u: number, v: number): Vec3 | undefined {
    return unproject(this.#lens, u, v);
  }
}
