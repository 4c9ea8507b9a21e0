import type { MagneticField } from '../../../math/magnetic-field.js';
import { norm, type Vec3, vec3 } from '../../../math/vec3.js';
import type { MagnetometerConfig, MagnetometerPacket } from '../../../protocol/sensors/magnetometer.js';
import { isMeasured } from '../../../protocol/sensors/unmeasured.js';
import type { FrameAlignment } from '../../alignment/frame-alignment.js';
import { type Finding, rounded } from '../../context/finding.js';
import type { Outcome } from '../../context/packet-counts.js';
import type { Measurement } from '../../fusion/measurement.js';
import type { Updater } from '../../fusion/updater.js';
import { part, totalVariance } from '../../state/covariance.js';
import { gaussMarkov } from '../../state/parameters.js';
import { partOf } from '../../state/state.js';
import { DATUM } from '../datum.js';
import { eastYawOf, fuseHeading, withOffset } from '../north.js';
import { createReadingQueue, queueing, type Reading, type ReadingQueue } from '../reading-queue.js';
import type { SensorDefinition } from '../sensor.js';
import { earthFieldOf, isEarthLike } from './earth-field.js';
import { createHardIronMemory, followHardIron, type HardIronMemory, hardIronOf } from './hard-iron.js';
import { fieldInWorld, fieldModel, MICROTESLA } from './model.js';

interface MagnetometerMemory extends ReadingQueue {
  readonly hardIron: HardIronMemory;
  /** The filter's times of the first and the newest disturbed reading, and that reading's strength in tesla. */
  disturbance?: { since: number; until: number; strength: number };
  /** The previous reading's strength. */
  strength?: number;
}

/** The field's direction differs from the model's by about this many radians, for about this many seconds. */
const DEVIATION = { sigma: 0.03, seconds: 60 };
/** The sigma of a declination that is unknown, in radians. */
const UNKNOWN_DECLINATION = 0.15;
/** The strengths' first sigma in µT, which is wide, and their random walk in µT/√s. */
const STRENGTHS = { sigma: 10, walk: 0.1 };
/** An error of the tilt repeats in about this many readings, and so counts this many times. */
const TILT_PERSISTENCE = 5;
/** Strengths this many times as far out as the gate are disturbed. */
const DISTURBED_RATIO = 2;
/**
 * Seconds: readings are left out for `after` a disturbance, whose edge may bend the field without changing its strength.
 * It is reported once it has lasted `worthSaying`, and after `lasting` the field is taken for that of a new place.
 */
const DISTURBANCE = { after: 0.5, worthSaying: 1, lasting: 30 };

function tiltVarianceOf({ filter }: Updater): number {
  const { covariance, imu } = filter.trajectory.state;
  return totalVariance(covariance, part(partOf(imu, 'rotation'), 0, 2)) / 2;
}

class Magnetometer {
  readonly #updater: Updater<MagnetometerConfig>;
  readonly #memory: MagnetometerMemory;
  readonly #alignment: FrameAlignment;
  readonly #earthField: () => MagneticField | undefined;

  constructor(updater: Updater<MagnetometerConfig>, memory: MagnetometerMemory, alignment: FrameAlignment) {
    this.#updater = updater;
    this.#memory = memory;
    this.#alignment = alignment;
    this.#earthField = earthFieldOf(updater.filter);
  }

  use({ values, variances: [variance] }: Reading, t: number): Outcome {
    const [updater, memory, field] = [this.#updater, this.#memory, vec3(values)];
    if (followHardIron(updater, memory.hardIron, updater.poseAt(t).R, field)) memory.disturbance = undefined;
    const inWorld = fieldInWorld(updater.poseAt(t), field, hardIronOf(updater));
    const { now } = updater.filter.trajectory;
    const { disturbance } = memory;
    const isNewPlace = disturbance !== undefined && now - disturbance.since > DISTURBANCE.lasting;
    if (isNewPlace || !updater.parameterNames.includes('strengths')) {
      if (!isEarthLike(inWorld, this.#earthField(), !memory.hardIron.isFitted))
        return this.#disturbed(inWorld, variance);
      updater.dropParameter('strengths');
      memory.disturbance = undefined;
    }
    const measure = (): Measurement => this.#measure(field, variance, t);
    const { poses, rows } = measure();
    if (updater.gateRatioOf({ poses, rows: rows.slice(1) }) > DISTURBED_RATIO)
      return this.#disturbed(inWorld, variance);
    memory.strength = norm(inWorld);
    if (now - (memory.disturbance?.until ?? -Infinity) < DISTURBANCE.after) return 'disturbed';
    memory.disturbance = undefined;
    return fuseHeading(updater, this.#alignment, measure);
  }

  findings(): Omit<Finding, 'sensor'>[] {
    const { name, calibration } = this.#updater;
    const { since = 0, until = 0, strength = 0 } = this.#memory.disturbance ?? {};
    const seconds = until - since;
    if (seconds < DISTURBANCE.worthSaying) return [];
    const calibrate = calibration.intrinsics.block ? 'turn the robot in a full circle' : 'set its hardIron';
    return [
      {
        code: 'magnetic_disturbance',
        message: `The field at ${name} is not the Earth's, at ${rounded(strength / MICROTESLA)} µT, and has been left out for ${rounded(seconds)} s.`,
        evidence: { seconds, strength },
        fix: `None is needed near steel or motors. If it lasts, ${calibrate}, and check its T_imu_sensor.`,
      },
    ];
  }

  #measure(field: Vec3, variance: number, t: number): Measurement {
    const updater = this.#updater;
    const { config, filter } = updater;
    const [pose, hardIron, tiltVariance] = [updater.poseAt(t), hardIronOf(updater), tiltVarianceOf(updater)];
    const strengths = updater.parameter('strengths', () => {
      const [x, y, z] = fieldInWorld(pose, field, hardIron);
      const values = [Math.hypot(x, y) / MICROTESLA, z / MICROTESLA];
      return {
        values,
        sigmas: values.map(() => STRENGTHS.sigma),
        walk: { densities: values.map(() => STRENGTHS.walk) },
      };
    });
    const deviation = updater.parameter('deviation', () => {
      const { sigma, seconds } = DEVIATION;
      // The first tilt is off by the accelerometer's bias until the robot turns, and turns the field with it.
      const byTilt =
        (strengths.values[1] / strengths.values[0]) * (filter.context.imu.accelBiasSigma / filter.context.rig.gravity);
      return { sigmas: [Math.hypot(sigma, byTilt)], walk: gaussMarkov([sigma], seconds) };
    });
    const declination = config.declination ?? this.#earthField()?.declination;
    const northYaw = Math.PI / 2 + eastYawOf(filter) - (declination ?? 0);
    const offset = updater.filter.records[updater.name].parameters[DATUM]?.values[0] ?? 0;
    const conditions = {
      hardIron,
      northYaw,
      offset,
      strengths,
      variance,
      tiltVariance: TILT_PERSISTENCE * tiltVariance,
    };
    const measurement = withOffset(fieldModel(pose, field, conditions), deviation);
    // Without ENU, magnetic north is as good as any.
    if (declination === undefined && filter.context.globalFrame === 'enu')
      return withOffset(
        measurement,
        updater.parameter('declination', () => ({ sigmas: [UNKNOWN_DECLINATION] })),
      );
    updater.dropParameter('declination');
    return measurement;
  }

  #disturbed(inWorld: Vec3, variance: number): Outcome {
    const [memory, { now }] = [this.#memory, this.#updater.filter.trajectory];
    const strength = norm(inWorld);
    // A noise that is stated too low must not pass for an endless disturbance.
    if (memory.strength !== undefined)
      this.#updater.noteScatter({ square: (strength - memory.strength) ** 2, own: 2 * variance, other: 0 }, 1);
    memory.strength = strength;
    memory.disturbance = { since: memory.disturbance?.since ?? now, until: now, strength };
    return 'disturbed';
  }
}

export const magnetometerType: SensorDefinition<MagnetometerConfig, MagnetometerPacket, MagnetometerMemory> = {
  traits: () => ({ observes: ['heading'] }),
  advice: { unusable: 'Check that it sends all three axes of the field, in tesla.' },
  mountPart: () => 'rotation',
  intrinsics: {
    read: ({ hardIron, priorSigma }) => ({
      names: ['hardIronX', 'hardIronY', 'hardIronZ'],
      values: [...hardIron],
      sigmas: hardIron.map(() => priorSigma.hardIron),
    }),
    write: (_, values) => ({ hardIron: vec3(values) }),
    shownBy: (name) => (name === 'hardIronZ' ? 'tilt' : 'turn'),
  },
  createMemory: () => ({ ...createReadingQueue(), hardIron: createHardIronMemory() }),
  create(updater, memory, { alignment }) {
    const magnetometer = new Magnetometer(updater, memory, alignment);
    const queue = queueing<MagnetometerPacket>(updater, memory, {
      isAveraged: true,
      read: ({ field }) =>
        isMeasured(field) ? { values: [...field], variances: field.map(() => updater.config.noise ** 2) } : undefined,
      use: (reading, t) => magnetometer.use(reading, t),
    });
    return Object.assign(queue, { findings: () => magnetometer.findings() });
  },
};
