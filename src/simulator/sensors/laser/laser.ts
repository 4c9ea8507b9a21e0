import { compose, fromRows } from '../../../math/se3.js';
import { lerp } from '../../../math/vec3.js';
import type { LaserConfig, LaserPacket } from '../../../protocol/sensors/laser.js';
import { sweepExposure } from '../lidar/lidar.js';
import type { SensorSimulator } from '../simulator.js';

/** Seconds between true poses. Beams in between are interpolated, which errs by 2e-5 rad at 1 rad/s². */
const POSE_INTERVAL = 0.0125;

/** Turns anticlockwise about its z axis. A beam with no return reads Infinity, and one that is too short -Infinity, as in ROS. */
export const laserSimulator: SensorSimulator<LaserConfig, LaserPacket> = {
  rate: 10,
  exposure: sweepExposure,
  reader({ T_imu_sensor, noise: sigma, minRange, maxRange }, { world, settings, noise, random }) {
    const { beams, fov, sweep, pointTimes, missRate } = settings;
    const [mount, misses] = [fromRows(T_imu_sensor), random.fork('misses')];
    const angleIncrement = fov / beams;
    const angleMin = (angleIncrement - fov) / 2;
    const angles = Float64Array.from({ length: beams }, (_, beam) => angleMin + beam * angleIncrement);
    const [cosines, sines] = [angles.map(Math.cos), angles.map(Math.sin)];
    const spans = Math.max(Math.ceil(sweep / POSE_INTERVAL), 1);
    const timing = pointTimes && sweep > 0 ? { timeIncrement: sweep / beams } : {};
    return (_, elapsed) => {
      const surfaces = world.surfaces(elapsed);
      const poses = Array.from({ length: spans + 1 }, (_, k) =>
        compose(world.imuMotion(elapsed + (sweep * k) / spans), mount),
      );
      const ranges = new Float32Array(beams);
      for (let beam = 0; beam < beams; beam++) {
        const span = Math.floor((beam * spans) / beams);
        const share = (beam * spans) / beams - span;
        const before = poses[span];
        const after = poses[span + 1];
        const along = (row: number): number =>
          (before.R[row] + share * (after.R[row] - before.R[row])) * cosines[beam] +
          (before.R[row + 1] + share * (after.R[row + 1] - before.R[row + 1])) * sines[beam];
        const dx = along(0);
        const dy = along(3);
        const dz = along(6);
        const lengths = surfaces.cast(lerp(before.p, after.p, share), dx, dy, dz);
        const range = lengths * Math.sqrt(dx * dx + dy * dy + dz * dz) + noise(sigma);
        const isMissed = misses.uniform() < missRate || range > maxRange;
        ranges[beam] = isMissed ? Infinity : range < minRange ? -Infinity : range;
      }
      return { angleMin, angleIncrement, ...timing, ranges };
    };
  },
};
