import type { ImuHalf, ImuPacket } from '../protocol/sensors/imu.js';
import type { SimulatedSensor } from './sensor-stream.js';

function halfOf(imu: SimulatedSensor, half: ImuHalf): SimulatedSensor['simulator'] {
  return {
    ...imu.simulator,
    reader(config, context) {
      const read = imu.simulator.reader(config, context);
      return (motion, elapsed) => {
        const { gyro, accel } = read(motion, elapsed) as ImuPacket;
        return half === 'gyro' ? { gyro } : { accel };
      };
    },
  };
}

/** The gyro and the accelerometer of an IMU with two topics, each as a sensor with its own packets. */
export function imuHalves(imu: SimulatedSensor): SimulatedSensor[] {
  const settings = { ...imu.settings, rate: imu.settings.accelRate, phase: imu.settings.accelPhase };
  return [
    { ...imu, simulator: halfOf(imu, 'gyro') },
    { ...imu, simulator: halfOf(imu, 'accel'), settings, random: imu.random.fork('accel') },
  ];
}
