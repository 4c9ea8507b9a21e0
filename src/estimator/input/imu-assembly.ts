// Makes whole samples of an IMU whose packets are not that yet. Other IMUs never come here.
import { type Vec3, ZERO } from '../../math/vec3.js';
import type { ImuConfig } from '../../protocol/sensors/imu.js';
import type { RigContext } from '../context/rig-context.js';
import type { Monitor } from '../health/monitor.js';
import { createHalvesActivity, type HalvesActivity, halvesFinding, noteHalf } from './imu-halves.js';
import { createImuJoin, ImuJoin, type ImuJoinMemory } from './imu-join.js';
import type { ImuListener } from './imu-order.js';

export interface ImuAssemblyMemory {
  readonly join: ImuJoinMemory;
  readonly halves: HalvesActivity;
}

export interface AssemblyParts extends Pick<ImuListener, 'next' | 'drop'> {
  context: RigContext;
  monitor: Monitor;
}

export const createImuAssembly = ({ accelTopic }: ImuConfig): ImuAssemblyMemory | undefined =>
  accelTopic === undefined ? undefined : { join: createImuJoin(), halves: createHalvesActivity() };

/** Whether the same assembly serves both configs. */
export const isAssembledAlike = (a: ImuConfig, b: ImuConfig): boolean =>
  (a.accelTopic === undefined) === (b.accelTopic === undefined);

export class ImuAssembly {
  readonly #memory: ImuAssemblyMemory;
  readonly #parts: AssemblyParts;
  readonly #join: ImuJoin;

  constructor(memory: ImuAssemblyMemory, parts: AssemblyParts) {
    this.#memory = memory;
    this.#parts = parts;
    const { context, next, drop } = parts;
    this.#join = new ImuJoin(memory.join, context.memory.arrivals[context.imuName], {
      next(reading) {
        memory.halves.unjoined = 0;
        next(reading);
      },
      drop,
    });
  }

  get waiting(): number {
    return this.#memory.join.gyros.length;
  }

  /** Takes a packet's readings in SI units. */
  push(t: number, gyro?: Vec3, accel?: Vec3): void {
    const { context, monitor } = this.#parts;
    const { halves } = this.#memory;
    if (accel) {
      noteHalf(halves, 'accel', t);
      this.#join.pushAccel({ t, gyro: ZERO, accel });
    }
    if (gyro) {
      noteHalf(halves, 'gyro', t);
      this.#join.pushGyro({ t, gyro, accel: ZERO });
    }
    const finding = halvesFinding(halves, context.imuName, context.statedImu);
    if (finding) monitor.reportStall(finding);
  }

  flush(): void {
    this.#join.flush();
  }
}
