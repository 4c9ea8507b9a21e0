// Compares one sensor's recent motion increments with the IMU's, under any fault hypothesis.
import { apply, applyTransposed, column, IDENTITY, scaleMat } from '../../../math/mat3.js';
import { fromRows, type Transform } from '../../../math/se3.js';
import { last } from '../../../math/time.js';
import { dot, mean, normalize, sub, type Vec3 } from '../../../math/vec3.js';
import type { AidingConfig } from '../../../protocol/sensors/index.js';
import type { RigContext } from '../../context/rig-context.js';
import type { Misreading, MotionIncrement } from '../../sensors/ego-motion.js';
import { typeOf } from '../../sensors/index.js';
import { bodyMisfit, type ImuIncrement, imuIncrements } from './body-misfit.js';
import { type Biases, type ImuCorrection, type ImuLog, pathOf } from './imu-log.js';
import { courseMisfit, forceMisfit } from './world-misfit.js';

/** How the truth may differ from the rig. The empty hypothesis says that the rig is right. */
export interface FaultHypothesis {
  /** What the gyro's readings must be multiplied by. */
  gyroScale?: number;
  /** What the vectors of either half of the IMU must be multiplied by, to put their axes in order. */
  imuAxes?: Partial<ImuCorrection>;
  mount?: Transform;
  /** Metres by which the mount's translation may be off, if more than usual. */
  leverSigma?: number;
  /** `kind` is an index into the sensor type's misreadings. */
  misreading?: { kind: number; factor: number };
}

/** A true hypothesis has a misfit below this. */
export const FITS = 4;
/** With a misfit below this, the sensor agrees with the IMU and there is no fault to look for. */
export const AGREES = 1;
/**
 * A rival hypothesis is refuted if its misfit is `ratio` times as large, and its total chi-square `margin` beyond that.
 */
const DECISIVE = { ratio: 1.5, margin: 12 };

/** The cosine above which two axes are in line. */
const IN_LINE = 0.96;

export class ConsistencyTest {
  readonly sensor: string;
  readonly config: AidingConfig;
  readonly increments: readonly MotionIncrement[];
  readonly mount: Transform;
  readonly #context: RigContext;
  readonly #imu: { log: ImuLog; biases: Biases };
  readonly #imuSteps = new Map<string, ImuIncrement[]>();

  #knownPushes?: Vec3[];

  /** @param increments at least one, and all within the IMU's log */
  constructor(
    context: RigContext,
    imu: { log: ImuLog; biases: Biases },
    sensor: string,
    increments: readonly MotionIncrement[],
  ) {
    this.sensor = sensor;
    this.config = context.rig.sensors[sensor] as AidingConfig;
    this.increments = increments;
    this.mount = fromRows(this.config.T_imu_sensor);
    this.#context = context;
    this.#imu = imu;
  }

  get seconds(): number {
    return this.increments.reduce((sum, { from, to }) => sum + to - from, 0);
  }

  /** The highest rate that the gyro has read so far, in rad/s if its unit is right. */
  get fastestTurn(): number {
    return this.#imu.log.fastest;
  }

  get isInWorld(): boolean {
    return this.increments[0].travel?.kind === 'world';
  }

  get misreadings(): readonly Misreading<AidingConfig>[] {
    return typeOf(this.config).egoMotion?.misreadings?.(this.config) ?? [];
  }

  /** False if the sensor's z axis must point up or keep its line, and with this mount it would not. */
  allows({ R }: Transform, { accel = IDENTITY }: Partial<ImuCorrection> = {}): boolean {
    const { isUpright, isPlanar } = typeOf(this.config).egoMotion ?? {};
    if (!isUpright && !isPlanar) return true;
    const [up, z] = [apply(accel, normalize(mean(this.#pushes))), column(R, 2)];
    if (isUpright) return dot(up, z) > Math.SQRT1_2;
    return [up, column(this.mount.R, 2)].some((axis) => Math.abs(dot(axis, z)) > IN_LINE);
  }

  /** The direction of up in the sensor's own world, with this mount; undefined if the sensor has no world. */
  upInWorld({ R }: Transform): Vec3 | undefined {
    const ups = this.#pushes.flatMap((push, k) => {
      const { attitude } = this.increments[k + 1];
      return attitude ? [apply(attitude, applyTransposed(R, push))] : [];
    });
    return ups.length > 0 ? normalize(mean(ups)) : undefined;
  }

  /** The integrals of the specific force from each increment to the next, in the IMU's axes. */
  get #pushes(): Vec3[] {
    const steps = this.imuSteps();
    return (this.#knownPushes ??= steps
      .slice(1)
      .map(({ R, velocity }, k) => applyTransposed(R, sub(velocity, steps[k].velocity))));
  }

  imuSteps(gyroScale = 1, { gyro = IDENTITY, accel = IDENTITY }: Partial<ImuCorrection> = {}): ImuIncrement[] {
    const key = [gyroScale, gyro, accel].join();
    const { increments } = this;
    const [{ timeOffset }, { log, biases }] = [this.config, this.#imu];
    const imuSteps =
      this.#imuSteps.get(key) ??
      imuIncrements(
        pathOf(log, [increments[0].from + timeOffset, Infinity], { gyro: scaleMat(gyro, gyroScale), accel }, biases),
        increments,
        timeOffset,
      );
    this.#imuSteps.set(key, imuSteps);
    return imuSteps;
  }

  misfit({ gyroScale, imuAxes, mount = this.mount, leverSigma, misreading }: FaultHypothesis = {}): number {
    const [imuSteps, { statedImu, rig }] = [this.imuSteps(gyroScale, imuAxes), this.#context];
    if (this.isInWorld) return forceMisfit(this.increments, imuSteps, rig.gravity);
    const increments = misreading
      ? this.increments.map((increment) =>
          this.misreadings[misreading.kind].undo(increment, misreading.factor, this.config),
        )
      : this.increments;
    return bodyMisfit(increments, imuSteps, mount, { imu: statedImu, gravity: rig.gravity }, leverSigma);
  }

  /** The misfit of the turning alone; NaN if the sensor measures none. */
  turnMisfit({ gyroScale }: FaultHypothesis = {}): number {
    if (this.isInWorld) return courseMisfit(this.increments, this.imuSteps(gyroScale));
    return last(this.increments).turn ? this.misfit({ gyroScale }) : NaN;
  }

  /** Whether a hypothesis fits and its rival is refuted. Both are given by their misfits. */
  beats(misfit: number, rival: number): boolean {
    return misfit < FITS && rival > DECISIVE.ratio * misfit + DECISIVE.margin / this.increments.length;
  }

  /** Whether the increments support one hypothesis and refute the other. */
  prefers(hypothesis: FaultHypothesis, rival: FaultHypothesis): boolean {
    const misfit = this.misfit(hypothesis);
    if (this.beats(misfit, this.misfit(rival))) return true;
    return this.isInWorld && misfit < FITS && this.beats(this.turnMisfit(hypothesis), this.turnMisfit(rival));
  }
}
