// What health tells the user about a sensor, where that depends on the sensor's type.
import type { DropReason } from '../../protocol/health.js';
import type { Finding } from '../context/finding.js';

/** A diagnosis in words; the check adds the sensor and the evidence. */
export type Explanation = Pick<Finding, 'code' | 'message' | 'fix'>;

/** @param duration such as "for 2 s" */
export type Explain = (sensor: string, duration: string) => Explanation;

export interface Advice {
  /** The keys in the rig that state the sensor's noise, and the one that scales the sigmas of its packets. */
  readonly noiseKeys: readonly string[];
  readonly sigmaKey?: string;
  /** The keys that make the filter ignore the sensor's height. */
  readonly withoutHeight?: Record<string, unknown>;
  /** What to check when the sensor sends packets, but none holds anything to fuse. */
  readonly unusable: string;
  /** m/s. Below this speed, packets with nothing to fuse are no fault. */
  readonly leastUsefulSpeed: number;
  /** What to do when the sensor's measurements leave a direction free. */
  readonly weakGeometry: string;
  /** For a sensor that gives a global frame: what the alignment to that frame is waiting for. */
  readonly forHeading: string;
  /** For packets that are dropped for a reason that only this type has. */
  readonly dropped?: Partial<Record<DropReason, Explain>>;
  /** For a sensor that may slip: a sudden and short disagreement that no other kind of sensor shares. */
  readonly slip?: Explain;
}

export const DEFAULT_ADVICE: Advice = {
  noiseKeys: ['noise'],
  unusable: 'Check that its packets hold measurements, in SI units.',
  leastUsefulSpeed: 0,
  weakGeometry: 'Add a sensor of another kind for such places.',
  forHeading: 'Positions from some metres of travel, to find the heading.',
};
