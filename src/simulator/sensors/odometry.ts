import { mul } from '../../math/mat3.js';
import { compose, IDENTITY_TRANSFORM, invert, type Transform } from '../../math/se3.js';
import { exp, log, orthonormalize, toQuaternion } from '../../math/so3.js';
import { norm, scale, ZERO } from '../../math/vec3.js';
import type { OdometryConfig, OdometryPacket } from '../../protocol/sensors/odometry.js';
import { noisy, type SensorSimulator } from './simulator.js';

export const odometrySimulator: SensorSimulator<OdometryConfig, OdometryPacket> = {
  rate: 20,
  reader({ noise: drift, jitter, scale: [factor] }, { noise }) {
    const disturbed = ({ R, p }: Transform, position: number, orientation: number): Transform => ({
      p: noisy(p, position, noise),
      // Rounding would add up over the increments.
      R: orthonormalize(mul(R, exp(noisy(ZERO, orientation, noise)))),
    });
    let T_odom_sensor = IDENTITY_TRANSFORM;
    let previous: Transform | undefined;
    return (motion) => {
      const { R, p } = compose(invert(previous ?? motion), motion);
      const [travel, turn] = [norm(p), norm(log(R))];
      const increment = disturbed(
        { R, p: scale(p, 1 / factor) },
        drift.position * Math.sqrt(travel),
        drift.orientation * Math.sqrt(travel + turn),
      );
      [T_odom_sensor, previous] = [compose(T_odom_sensor, increment), motion];
      const pose = disturbed(T_odom_sensor, jitter.position, jitter.orientation);
      return { position: [...pose.p], orientation: [...toQuaternion(pose.R)] };
    };
  },
};
