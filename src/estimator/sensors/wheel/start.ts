import { column } from '../../../math/mat3.js';
import { average } from '../../../math/statistics.js';
import { countUntil, last } from '../../../math/time.js';
import { dot, mean, scale, UNIT_X } from '../../../math/vec3.js';
import type { WheelConfig, WheelPacket } from '../../../protocol/sensors/wheel.js';
import { mountOf } from '../../fusion/calibration.js';
import { EXCITATION_SIGMAS } from '../../fusion/linearize.js';
import { newestSpan, startFromVelocities } from '../../init/from-velocities.js';
import { firstStart, type StartMethod } from '../../init/start-method.js';
import { coveredPackets, isotropic, type Start, type StartData } from '../../init/start.js';
import { type Advance, KINEMATICS, readingNoise, readingsOf } from './kinematics.js';

const SHORTEST_SECONDS = 0.5;

/**
 * The gyro's bias about the wheels' z axis, if gyro and wheels differ by more than the wheels' noise and geometry
 * explain.
 */
function turnBias(
  gyroTurn: number,
  motions: Advance[],
  turnVariance: number,
  config: WheelConfig,
): { value: number; sigma: number } {
  if (!KINEMATICS[config.input].measuresTurn) return { value: 0, sigma: Infinity };
  const [speed, turn] = [average(motions.map(({ forward }) => forward)), average(motions.map((motion) => motion.turn))];
  const geometryError = config.priorSigma.scale * (Math.abs(turn) + Math.abs(speed) / (config.baseline ?? Infinity));
  const sigma = Math.sqrt(turnVariance / motions.length + geometryError ** 2);
  return { value: Math.abs(gyroTurn - turn) > EXCITATION_SIGMAS * sigma ? gyroTurn - turn : 0, sigma };
}

function startFromWheels(data: StartData, name: string, config: WheelConfig): Start | undefined {
  const { context, calibrations } = data;
  const samples = newestSpan(coveredPackets<WheelPacket>(data, name), SHORTEST_SECONDS);
  if (!samples) return undefined;
  const readings = data.readings.slice(countUntil(data.readings, samples[0].t) - 1);
  const mount = mountOf(calibrations[name]);
  const intrinsics = calibrations[name].intrinsics.values;
  const noise = readingNoise(config, intrinsics);
  const motions = samples.map(({ packet }) =>
    KINEMATICS[config.input].advance(intrinsics, ...readingsOf(packet, config)),
  );

  const up = column(mount.R, 2);
  const gyroTurn = dot(up, mean(readings.slice(0, countUntil(readings, last(samples).t)).map(({ gyro }) => gyro)));
  const bias = turnBias(gyroTurn, motions, noise.turn, config);
  const velocities = samples.map(({ t }, k) => ({ t, velocity: scale(UNIT_X, motions[k].forward) }));
  const start = startFromVelocities(data, name, velocities, {
    variance: noise.forward,
    gyroBias: scale(up, bias.value),
  });
  // A gyro bias that comes from the wheels is only as good as the wheels' turn rate.
  if (start && bias.value !== 0)
    start.estimates[0].sigma.gyroBias = isotropic(Math.max(context.imu.gyroBiasSigma, bias.sigma));
  return start;
}

export const wheelStart: StartMethod<WheelConfig> = {
  rank: 1,
  exclusiveSeconds: 3.5,
  propose(data, sensors) {
    const readings = sensors.flatMap(([name, config]) =>
      coveredPackets<WheelPacket>(data, name).flatMap(({ packet }) => readingsOf(packet, config)),
    );
    if (readings.length === 0) return undefined;
    return {
      rulesOutStaticStart: readings.some((value) => value !== 0),
      start: () => firstStart(sensors, ([name, config]) => startFromWheels(data, name, config)),
    };
  },
};
