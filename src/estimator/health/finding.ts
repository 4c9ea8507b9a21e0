// What a check sees, and what it returns.
import type { Diagnosis } from '../../protocol/diagnosis.js';
import type { LifeCycle } from '../life-cycle.js';
import type { Session } from '../session.js';
import type { Audit } from './audit/audit.js';
import type { ImuWatch } from './imu-watch.js';
import type { Watch } from './watch.js';

/** A check returns it for as long as it holds. */
export type Finding = Omit<Diagnosis, 'since'>;

export interface Scene {
  session: Session;
  life: LifeCycle;
  /** Seconds of IMU data so far. Unlike the stamps it never jumps, and all times of the watches are on it. */
  now: number;
  watches: Readonly<Record<string, Watch>>;
  imu: ImuWatch;
  audit: Audit;
}

export type Check = (scene: Scene) => Finding[];

/** For a message: three significant digits, but every digit before the point. */
export const rounded = (value: number): number =>
  Math.abs(value) >= 100 ? Math.round(value) : Number(value.toPrecision(3));
