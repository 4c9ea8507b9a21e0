// Noises and bias walks that are far off. One that is roughly right stays, since the likeliest noise is not the safest.
import { adviceOf } from '../../estimator/sensors/index.js';
import { digits } from '../../math/rounding.js';
import type { Vec3 } from '../../math/vec3.js';
import { aidingSensors } from '../../protocol/rig-sensors.js';
import { type Rig, sensorsOfType } from '../../protocol/rig.js';
import { scaledNoise } from '../../protocol/scaled-noise.js';
import { IMU_UNITS, type ImuHalf } from '../../protocol/sensors/imu.js';
import type { AidingConfig } from '../../protocol/sensors/index.js';
import { type Fit, hasConflict, isRejected } from '../trials/fit.js';
import type { Candidate, Selection } from '../trials/selection.js';

/** A sensor's noise is changed if its data scatters `more` times as much, or `less` times as little; the IMU's at `imu`. */
const FAR_OFF = { more: 2.5, less: 15, imu: 10 };
/** A noise is lowered to this many times the scatter, which leaves room for errors that persist. */
const MARGIN = 3;
/** The factor between the IMU's noises that are tried, and the most steps. */
const IMU_STEP = { factor: 10, most: 3 };
/** The least gain for which one of the IMU's noises is changed. */
const LEAST_GAIN = 0.15;
/** Ten times the defaults, which suit a cheap IMU. */
const LARGEST_WALK = { gyroWalk: 2e-3, accelWalk: 0.03 };
/** A mean chi-square for each value above this shows a filter that is too sure of itself. */
const LARGE_INNOVATION = 1.5;
/** A camera's surprise does not count how unsure the filter is, so more noise always seems a little better. */
const CAMERA_GAIN = 1;
/** Factors on a receiver's sigmas east, north and up, the mildest first. Its height is the usual offender. */
const DISTRUST = [
  [1, 1, 10],
  [2, 2, 2],
  [2, 2, 10],
];
/** One jump may follow a real failure of a receiver. It takes this many, and this share of rejected fixes. */
const FEWEST_JUMPS = 2;
const LEAST_REJECTED = 0.02;
const IMU_NOISES = ['gyroNoise', 'accelNoise', 'gyroWalk', 'accelWalk'] as const;

function noiseKeys(config: AidingConfig, factor: number): Candidate['keys'] {
  const { noiseKeys: keys, sigmaKey = [] } = adviceOf(config);
  const stated: Record<string, unknown> = config;
  return Object.fromEntries(keys.concat(sigmaKey).map((key) => [key, scaledNoise(stated[key], factor)]));
}

function sensorNoises(rig: Rig, fit: Fit): Candidate[] {
  return aidingSensors(rig).flatMap(([sensor, config]) => {
    if (!config.enabled) return [];
    const { innovation, noiseScale } = fit.sensors[sensor];
    const scatter = Math.sqrt(innovation);
    const isTooLow = noiseScale > FAR_OFF.more;
    // A receiver's error lasts, so its fixes scatter far less than they err.
    const isTooHigh = scatter < 1 / FAR_OFF.less && config.type !== 'gnss';
    const noiseFactor = isTooLow
      ? Math.max(noiseScale, Math.min(scatter, 10 * noiseScale))
      : Math.max(MARGIN * scatter, 0.02);
    const keys = isTooLow || isTooHigh ? noiseKeys(config, noiseFactor) : undefined;
    const evidence = `Its data scatters ${digits(isTooLow ? noiseFactor : scatter, 2)} times as much as the rig stated.`;
    return keys ? [{ sensor, keys, evidence, noiseFactor, isProven: isTooLow }] : [];
  });
}

/**
 * A noise may be too low if the filter is too sure of itself. It is too high only if the samples themselves show that, or if no IMU walks so fast:
 * a filter fits a short recording best with less noise than a long run needs.
 */
function imuNoises(rig: Rig, densities: Record<ImuHalf, number>, fit: Fit): Candidate[][] {
  const [[sensor, config]] = sensorsOfType(rig, 'imu');
  const isOverconfident =
    hasConflict(fit) || Object.values(fit.sensors).some(({ innovation }) => innovation > LARGE_INNOVATION);
  const hasCamera = sensorsOfType(rig, 'camera').some(([, { enabled }]) => enabled);
  const measured = {
    gyroNoise: densities.gyro * IMU_UNITS[config.gyroUnit],
    accelNoise: densities.accel * IMU_UNITS[config.accelUnit],
  };
  return IMU_NOISES.map((key) => {
    const candidate = (value: number, evidence: string): Candidate => ({
      sensor,
      keys: { [key]: digits(value, 2) },
      evidence,
      leastGain: hasCamera ? CAMERA_GAIN : LEAST_GAIN,
    });
    const likelier = (word: string): string => `The other sensors' data is likelier with ${word} than ${config[key]}.`;
    const raised = isOverconfident ? [candidate(config[key] * IMU_STEP.factor, likelier('more'))] : [];
    if (key === 'gyroWalk' || key === 'accelWalk')
      return config[key] > LARGEST_WALK[key]
        ? [...raised, candidate(config[key] / IMU_STEP.factor, likelier('less'))]
        : raised;
    const evidence = `Its samples show a white noise of ${digits(measured[key], 2)}.`;
    if (measured[key] > FAR_OFF.imu * config[key]) return [...raised, candidate(measured[key], evidence)];
    const isTooHigh = measured[key] > 0 && config[key] > FAR_OFF.imu * MARGIN * measured[key];
    return isTooHigh ? [...raised, candidate(FAR_OFF.imu * measured[key], evidence)] : raised;
  });
}

/**
 * A receiver whose error lasts scatters little, so the likelihood cannot show that it states too small a sigma. That
 * shows when the filter has to jump after it, time and again, and a larger sigma ends all of that. A failure would remain.
 */
async function distrustReceivers(selection: Selection): Promise<void> {
  for (const [sensor, config] of sensorsOfType(selection.rig, 'gnss')) {
    const { resets, sensors } = await selection.fit();
    if (!config.enabled || resets < FEWEST_JUMPS || sensors[sensor].unused < LEAST_REJECTED) continue;
    const times = (value: number | Vec3, factors: number[]): number[] =>
      factors.map((factor, i) => digits(factor * (typeof value === 'number' ? value : value[i]), 3));
    const candidates = DISTRUST.map((factors) => ({
      sensor,
      keys: { noise: times(config.noise, factors), sigmaScale: times(config.sigmaScale, factors) },
      evidence: 'Its fixes leave the path of the other sensors by more than their sigma allows, for seconds on end.',
    }));
    await selection.keepFirstWithoutResets(candidates);
  }
}

/** @param densities of the white noise in the IMU's samples, in the units of its packets */
export async function repairNoises(selection: Selection, densities: Record<ImuHalf, number>): Promise<void> {
  const ofSensors = sensorNoises(selection.rig, await selection.fit()).map((candidate) => [candidate]);
  await selection.keepEach(ofSensors);
  await distrustReceivers(selection);
  const before = selection.repairs.length;
  let open: readonly string[] = IMU_NOISES;
  for (let step = 0; step < IMU_STEP.most && open.length > 0; step++) {
    const count = selection.repairs.length;
    await selection.keepEach(
      imuNoises(selection.rig, densities, await selection.fit()).filter((_, k) => open.includes(IMU_NOISES[k])),
    );
    open = selection.repairs.slice(count).flatMap(({ keys }) => Object.keys(keys));
  }
  // More noise makes any mistake less surprising. If a sensor still does not fit, the noise was not the cause.
  if (Object.values((await selection.fit()).sensors).some(isRejected)) selection.repairs.length = before;
}
