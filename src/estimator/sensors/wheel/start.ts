// A start in motion from the IMU and wheels (paper, section 5.1). In the first IMU frame, the wheels' velocity less
// the integrated specific force is v₀ + g t. That line is fitted with the length of g held at its known value.
import { apply, column } from '../../../math/mat3.js';
import { levelRotation } from '../../../math/so3.js';
import { average } from '../../../math/statistics.js';
import { countUntil, last } from '../../../math/time.js';
import { addScaled, cross, dot, mean, norm, normalize, scale, sub, type Vec3, ZERO } from '../../../math/vec3.js';
import type { WheelConfig, WheelPacket } from '../../../protocol/sensors/wheel.js';
import { mountOf } from '../../fusion/calibration.js';
import { EXCITATION_SIGMAS } from '../../fusion/linearize.js';
import { firstStart, type StartMethod } from '../../init/start-method.js';
import {
  coveredPackets,
  initialSigma,
  integrateReadings,
  isotropic,
  type Start,
  type StartData,
} from '../../init/start.js';
import { pathAt } from '../../trajectory/inertial-path.js';
import { type Advance, KINEMATICS, readingNoise, readingsOf } from './kinematics.js';

const SHORTEST_SECONDS = 0.5;
/** The start's sigmas in radians and m/s, on top of what the readings' noise explains. */
const GUESS_SIGMA = { tilt: 0.05, velocity: 0.5 };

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
  const covered = coveredPackets<WheelPacket>(data, name);
  const first = covered.length === 0 ? -1 : countUntil(covered, last(covered).t - SHORTEST_SECONDS) - 1;
  if (first < 0) return undefined;
  const samples = covered.slice(first);
  const readings = data.readings.slice(countUntil(data.readings, samples[0].t) - 1);
  const mount = mountOf(calibrations[name]);
  const intrinsics = calibrations[name].intrinsics.values;
  const noise = readingNoise(config, intrinsics);
  const motions = samples.map(({ packet }) =>
    KINEMATICS[config.input].advance(intrinsics, ...readingsOf(packet, config.input)),
  );

  const up = column(mount.R, 2);
  const gyroTurn = dot(up, mean(readings.slice(0, countUntil(readings, last(samples).t)).map(({ gyro }) => gyro)));
  const bias = turnBias(gyroTurn, motions, noise.turn, config);
  const gyroBias = scale(up, bias.value);
  const path = integrateReadings(readings, gyroBias);
  const line = samples.map(({ t }, k): Vec3 => {
    const { R, v, rate } = pathAt(path, t);
    return sub(apply(R, sub(scale(column(mount.R, 0), motions[k].forward), cross(rate, mount.p))), v);
  });

  // The normal equations are isotropic in g, so the constrained solution is the free one, rescaled.
  const times = samples.map(({ t }) => t - readings[0].t);
  const middle = average(times);
  const moment = line.reduce((sum, value, k) => addScaled(sum, value, times[k] - middle), ZERO);
  if (!(norm(moment) > 0)) return undefined;
  const gravity = scale(normalize(moment), context.rig.gravity);
  const R = levelRotation(scale(gravity, -1));
  const v = apply(R, addScaled(mean(line), gravity, -middle));

  const slopeSigma = Math.sqrt(noise.forward / times.reduce((sum, t) => sum + (t - middle) ** 2, 0));
  const tilt = GUESS_SIGMA.tilt + (2 * slopeSigma) / context.rig.gravity;
  const sigma = initialSigma(context, { tilt, velocity: GUESS_SIGMA.velocity + 2 * Math.sqrt(noise.forward) });
  // A gyro bias that comes from the wheels is only as good as the wheels' turn rate.
  if (bias.value !== 0) sigma.gyroBias = isotropic(Math.max(context.imu.gyroBiasSigma, bias.sigma));
  const estimate = { R, p: ZERO, v, gyroBias, accelBias: ZERO, sigma };
  return { t: readings[0].t, estimates: [estimate], how: `from the IMU and ${name}`, frame: 'local', isAligned: false };
}

export const wheelStart: StartMethod<WheelConfig> = {
  rank: 1,
  exclusiveSeconds: 3.5,
  propose(data, sensors) {
    const readings = sensors.flatMap(([name, { input }]) =>
      coveredPackets<WheelPacket>(data, name).flatMap(({ packet }) => readingsOf(packet, input)),
    );
    if (readings.length === 0) return undefined;
    return {
      rulesOutStaticStart: readings.some((value) => value !== 0),
      start: () => firstStart(sensors, ([name, config]) => startFromWheels(data, name, config)),
    };
  },
};
