import { compose, fromRows, type Transform } from '../../../math/se3.js';
import type { LidarConfig, LidarPacket } from '../../../protocol/sensors/lidar.js';
import type { Surfaces } from '../../room/room.js';
import type { Exposure, SensorContext, SensorSimulator } from '../simulator.js';

/** Turns anticlockwise about its z axis, from its x axis on. Points go column by column, each from the lowest beam up. */
class Spinner {
  readonly #config: LidarConfig;
  readonly #context: SensorContext;
  readonly #mount: Transform;
  /** The cosine and the sine of each beam's elevation. */
  readonly #level: Float64Array;
  readonly #up: Float64Array;

  constructor(config: LidarConfig, context: SensorContext) {
    const { beams, verticalFov } = context.settings;
    const share = (beam: number): number => (beams > 1 ? beam / (beams - 1) : 0.5);
    const elevations = Float64Array.from(
      { length: beams },
      (_, beam) => verticalFov[0] + share(beam) * (verticalFov[1] - verticalFov[0]),
    );
    this.#config = config;
    this.#context = context;
    this.#mount = fromRows(config.T_imu_sensor);
    this.#level = elevations.map(Math.cos);
    this.#up = elevations.map(Math.sin);
  }

  /** The sweep that starts at `elapsed`. */
  scan(elapsed: number): { points: Float32Array; times?: Float32Array } {
    const { settings, world } = this.#context;
    const { beams, columns, sweep, pointTimes } = settings;
    const surfaces = world.surfaces(elapsed);
    const points = new Float32Array(3 * beams * columns);
    const times = pointTimes ? new Float32Array(beams * columns) : undefined;
    for (let column = 0; column < columns; column++) {
      const time = (sweep * column) / columns;
      const pose = compose(world.imuMotion(elapsed + time), this.#mount);
      this.#fire(surfaces, pose, (2 * Math.PI * column) / columns, points, 3 * beams * column);
      times?.fill(time, beams * column, beams * (column + 1));
    }
    return times ? { points, times } : { points };
  }

  #fire(surfaces: Surfaces, { R, p }: Transform, azimuth: number, points: Float32Array, at: number): void {
    const { maxRange, noise: sigma } = this.#config;
    const cos = Math.cos(azimuth);
    const sin = Math.sin(azimuth);
    for (let beam = 0; beam < this.#up.length; beam++, at += 3) {
      const x = cos * this.#level[beam];
      const y = sin * this.#level[beam];
      const z = this.#up[beam];
      const dx = R[0] * x + R[1] * y + R[2] * z;
      const dy = R[3] * x + R[4] * y + R[5] * z;
      const dz = R[6] * x + R[7] * y + R[8] * z;
      const exact = surfaces.cast(p, dx, dy, dz);
      const range = exact <= maxRange ? exact + this.#context.noise(sigma) : NaN;
      points[at] = range * x;
      points[at + 1] = range * y;
      points[at + 2] = range * z;
    }
  }
}

export const sweepExposure = ({ sweep, pointTimes }: SensorContext['settings']): Exposure => ({
  length: sweep,
  stamp: pointTimes ? 0 : sweep / 2,
});

export const lidarSimulator: SensorSimulator<LidarConfig, LidarPacket> = {
  rate: 10,
  exposure: sweepExposure,
  reader(config, context) {
    const spinner = new Spinner(config, context);
    return (_, elapsed) => spinner.scan(elapsed);
  },
};
