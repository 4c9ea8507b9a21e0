// Makes whole samples with true stamps for an IMU whose packets are not that yet. Other IMUs never come here.
import { type Vec3, ZERO } from '../../math/vec3.js';
import type { ImuConfig } from '../../protocol/sensors/imu.js';
import type { RigContext } from '../context/rig-context.js';
import type { Monitor } from '../health/monitor.js';
import type { ImuReading } from '../state/propagate.js';
import { createImuBursts, ImuBursts, type ImuBurstsMemory } from './imu-bursts.js';
import { createHalvesActivity, type HalvesActivity, halvesFinding, noteHalf } from './imu-halves.js';
import { createImuJoin, ImuJoin, type ImuJoinMemory } from './imu-join.js';
import type { ImuListener } from './imu-order.js';

export interface ImuAssemblyMemory {
  /** With `stamps: bursts`: of whole samples or the gyro, and of an accelerometer that comes apart. */
  readonly bursts?: [ImuBurstsMemory, ImuBurstsMemory];
  /** With an `accelTopic`. */
  readonly split?: { join: ImuJoinMemory; halves: HalvesActivity };
}

export interface AssemblyParts extends Pick<ImuListener, 'next' | 'drop'> {
  context: RigContext;
  monitor: Monitor;
}

export function createImuAssembly({ accelTopic, stamps }: ImuConfig): ImuAssemblyMemory | undefined {
  if (accelTopic === undefined && stamps !== 'bursts') return undefined;
  return {
    ...(stamps === 'bursts' && { bursts: [createImuBursts(), createImuBursts()] }),
    ...(accelTopic !== undefined && { split: { join: createImuJoin(), halves: createHalvesActivity() } }),
  };
}

/** Whether the same assembly serves both configs. */
export const isAssembledAlike = (a: ImuConfig, b: ImuConfig): boolean =>
  (a.accelTopic === undefined) === (b.accelTopic === undefined) && (a.stamps === 'bursts') === (b.stamps === 'bursts');

export class ImuAssembly {
  readonly #memory: ImuAssemblyMemory;
  readonly #parts: AssemblyParts;
  readonly #join?: ImuJoin;
  readonly #bursts?: ImuBursts[];
  /** Where the readings of each stream go once their stamps are true. */
  readonly #outlets: ((reading: ImuReading) => void)[];

  constructor(memory: ImuAssemblyMemory, parts: AssemblyParts) {
    this.#memory = memory;
    this.#parts = parts;
    const { context, next, drop } = parts;
    const { split, bursts } = memory;
    const join = (this.#join =
      split &&
      new ImuJoin(split.join, context.memory.arrivals[context.imuName], {
        next(reading) {
          split.halves.unjoined = 0;
          next(reading);
        },
        drop,
      }));
    this.#outlets = join ? [(reading) => join.pushGyro(reading), (reading) => join.pushAccel(reading)] : [next];
    this.#bursts = bursts && this.#outlets.map((outlet, stream) => new ImuBursts(bursts[stream], outlet));
  }

  get waiting(): number {
    const { bursts, split } = this.#memory;
    return (bursts?.[0].pending.length ?? 0) + (split?.join.gyros.length ?? 0);
  }

  /** Takes a packet's readings in SI units. */
  push(t: number, gyro?: Vec3, accel?: Vec3): void {
    const { context, monitor } = this.#parts;
    const halves = this.#memory.split?.halves;
    if (!halves) return this.#take(0, { t, gyro, accel } as ImuReading);
    if (accel) {
      noteHalf(halves, 'accel', t);
      this.#take(1, { t, gyro: ZERO, accel });
    }
    if (gyro) {
      noteHalf(halves, 'gyro', t);
      this.#take(0, { t, gyro, accel: ZERO });
    }
    const finding = halvesFinding(halves, context.imuName, context.statedImu);
    if (finding) monitor.reportStall(finding);
  }

  flush(): void {
    this.#bursts?.forEach((bursts) => bursts.flush());
    this.#join?.flush();
  }

  #take(stream: number, reading: ImuReading): void {
    if (this.#bursts) this.#bursts[stream].push(reading);
    else this.#outlets[stream](reading);
  }
}
