// One sensor's recent strides beside the IMU's, to try theories on.
import { applyTransposed, column } from '../../../math/mat3.js';
import { fromRows, type Transform } from '../../../math/se3.js';
import { dot, mean, normalize, sub, type Vec3 } from '../../../math/vec3.js';
import type { AidingConfig } from '../../../protocol/sensors/index.js';
import { typeOf } from '../../sensors/index.js';
import type { Misreading, Stride } from '../../sensors/witness.js';
import type { Session } from '../../session.js';
import { last } from '../../time.js';
import { type Biases, type ImuLog, pathOf } from './imu-log.js';
import { bodyMisfit, feel, type Felt } from './misfit.js';
import { courseMisfit, forceMisfit } from './world-misfit.js';

/** How the truth may differ from the rig. The empty theory is that it does not. */
export interface Theory {
  /** What the gyro's readings must be multiplied by. */
  gyroScale?: number;
  mount?: Transform;
  /** An index into the witness's misreadings. */
  misreading?: { kind: number; factor: number };
}

/** The most that a true theory misfits. */
export const FITS = 4;
/** Below this there is nothing to explain. */
export const AGREES = 1;
/** A rival is out if its misfit is this many times as large, and this much chi-square beyond. */
const DECISIVE = { ratio: 1.5, margin: 12 };

export class Hearing {
  readonly sensor: string;
  readonly config: AidingConfig;
  readonly strides: readonly Stride[];
  readonly mount: Transform;
  readonly #session: Session;
  readonly #imu: { log: ImuLog; biases: Biases };
  readonly #felt = new Map<number, Felt[]>();
  #up?: Vec3;

  /** @param strides not empty, and all within the log */
  constructor(session: Session, imu: { log: ImuLog; biases: Biases }, sensor: string, strides: readonly Stride[]) {
    this.sensor = sensor;
    this.config = session.rig.sensors[sensor] as AidingConfig;
    this.strides = strides;
    this.mount = fromRows(this.config.T_imu_sensor);
    this.#session = session;
    this.#imu = imu;
  }

  get seconds(): number {
    return this.strides.reduce((sum, { from, to }) => sum + to - from, 0);
  }

  get isInWorld(): boolean {
    return this.strides[0].travel?.kind === 'world';
  }

  get misreadings(): readonly Misreading<AidingConfig>[] {
    return typeOf(this.config).witness?.misreadings?.(this.config) ?? [];
  }

  /** False if the sensor's z axis is up, and this mount says otherwise. */
  allows({ R }: Transform): boolean {
    if (!typeOf(this.config).witness?.isUpright) return true;
    const felt = this.felt();
    this.#up ??= normalize(
      mean(felt.slice(1).map((each, k) => applyTransposed(each.R, sub(each.velocity, felt[k].velocity)))),
    );
    return dot(this.#up, column(R, 2)) > Math.SQRT1_2;
  }

  felt(gyroScale = 1): Felt[] {
    const { strides } = this;
    const [{ timeOffset }, { log, biases }] = [this.config, this.#imu];
    const felt =
      this.#felt.get(gyroScale) ??
      feel(pathOf(log, strides[0].from + timeOffset, gyroScale, biases), strides, timeOffset);
    this.#felt.set(gyroScale, felt);
    return felt;
  }

  misfit({ gyroScale, mount = this.mount, misreading }: Theory = {}): number {
    const [felt, { statedImu, rig }] = [this.felt(gyroScale), this.#session];
    if (this.isInWorld) return forceMisfit(this.strides, felt, rig.gravity);
    const strides = misreading
      ? this.strides.map((stride) => this.misreadings[misreading.kind].mend(stride, misreading.factor, this.config))
      : this.strides;
    return bodyMisfit(strides, felt, mount, statedImu);
  }

  /** By the turning alone; NaN if the sensor tells none. */
  turnMisfit({ gyroScale }: Theory = {}): number {
    if (this.isInWorld) return courseMisfit(this.strides, this.felt(gyroScale));
    return last(this.strides).turn ? this.misfit({ gyroScale }) : NaN;
  }

  /** Whether a theory fits, and leaves no room for its rival. Both are given by their misfits. */
  beats(misfit: number, rival: number): boolean {
    return misfit < FITS && rival > DECISIVE.ratio * misfit + DECISIVE.margin / this.strides.length;
  }

  /** Whether the strides speak for one theory and against the other. */
  prefers(theory: Theory, rival: Theory): boolean {
    const misfit = this.misfit(theory);
    if (this.beats(misfit, this.misfit(rival))) return true;
    return this.isInWorld && misfit < FITS && this.beats(this.turnMisfit(theory), this.turnMisfit(rival));
  }
}
