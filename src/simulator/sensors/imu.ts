import { EnuFrame } from '../../math/geodesy.js';
import { applyTransposed } from '../../math/mat3.js';
import type { Random } from '../../math/random.js';
import { add, addScaled, cross, scale, UNIT_Z, type Vec3, vec3 } from '../../math/vec3.js';
import { type Rig, sensorsOfType } from '../../protocol/rig.js';
import { IMU_UNITS, type ImuConfig, type ImuPacket, seesEarthRotation } from '../../protocol/sensors/imu.js';
import { inverseAxes, reorder } from '../../protocol/signed-names.js';
import { RandomWalk } from '../random-walk.js';
import type { Motion } from '../trajectory/motion.js';
import { noisy, type SensorSimulator, type World } from './simulator.js';

const over = ([x, y, z]: Vec3, factors: Vec3): Vec3 => [x / factors[0], y / factors[1], z / factors[2]];

/** The Earth's angular velocity in the world, if the rig's IMU feels it. */
export function feltEarthRate(rig: Rig): Vec3 | undefined {
  const [[, imu]] = sensorsOfType(rig, 'imu');
  return rig.origin && seesEarthRotation(imu) ? new EnuFrame(rig.origin).earthRate : undefined;
}

/** A motion over the Earth, as it is against the stars. The centripetal part is in gravity. */
function inertial(motion: Motion, earthRate: Vec3): Motion {
  return {
    ...motion,
    angularVelocity: add(motion.angularVelocity, applyTransposed(motion.R, earthRate)),
    acceleration: addScaled(motion.acceleration, cross(earthRate, motion.velocity), 2),
  };
}

export const imuSimulator: SensorSimulator<ImuConfig, ImuPacket> = {
  rate: 200,
  reader(config, { world, settings: { rate }, noise }) {
    const { gyroNoise, accelNoise, gyroUnit, accelUnit, gyroScale, accelScale } = config;
    const [gyroAxes, accelAxes] = [config.gyroAxes, config.accelAxes].map(inverseAxes);
    const earthRate = feltEarthRate(world.rig);
    return (motion, elapsed) => {
      const { R, angularVelocity, acceleration } = earthRate ? inertial(motion, earthRate) : motion;
      const { gyroBias, accelBias } = world.biases(elapsed);
      const specificForce = applyTransposed(R, addScaled(acceleration, UNIT_Z, world.rig.gravity));
      const gyro = noisy(add(angularVelocity, gyroBias), gyroNoise * Math.sqrt(rate), noise);
      const accel = noisy(add(specificForce, accelBias), accelNoise * Math.sqrt(rate), noise);
      return {
        gyro: scale(vec3(reorder(over(gyro, gyroScale), gyroAxes)), 1 / IMU_UNITS[gyroUnit]),
        accel: scale(vec3(reorder(over(accel, accelScale), accelAxes)), 1 / IMU_UNITS[accelUnit]),
      };
    };
  },
};

/** Biases that start at a power-on draw and take one random step a sample. `level` scales both. */
export function wanderingBiases(config: ImuConfig, rate: number, level: number, random: Random): World['biases'] {
  const wander = (name: string, sigma: number, density: number): ((step: number) => Vec3) => {
    const start = random.fork(`${name} start`).gaussian3(level * sigma);
    const walk = new RandomWalk(random.fork(`${name} walk`));
    return (step) => addScaled(start, walk.at(step), (level * density) / Math.sqrt(rate));
  };
  const gyro = wander('gyro', config.gyroBiasSigma, config.gyroWalk);
  const accel = wander('accel', config.accelBiasSigma, config.accelWalk);
  return (elapsed) => {
    const step = Math.round(elapsed * rate);
    return { gyroBias: gyro(step), accelBias: accel(step) };
  };
}
