import type { Vec3 } from '../../math/vec3.js';
import type { Frame } from '../../protocol/fields.js';
import type { ResetReason } from '../../protocol/messages.js';

/** What a filter knows about itself. Times count from its start. */
export interface Standing {
  /** Its time 0 on the IMU's clock. */
  readonly epoch: number;
  frame: Frame;
  /** Whether its world is the frame that fixes and pose packets are in. */
  anchored: boolean;
  /** Whether it is one of several guesses at the heading. */
  isGuess: boolean;
  /** Of all measurements so far, up to a constant. */
  logLikelihood: number;
  /** It counts as tracking until then. */
  aidedUntil: number;
  /** The total variance of its position when it was last aided. */
  aidedVariance: number;
  /** Whether it is being held in place. */
  atRest: boolean;
  /** When it last doubted itself, and how many times in a row it has. */
  doubts: { t: number; count: number };
  /** Its velocity, and the rejections of sensors of motion, when it was last checked for a runaway. */
  pace?: { t: number; velocity: Vec3; rejections: number };
  /** Why it must be started again. */
  failure?: { reason?: ResetReason; message: string; sensor?: string };
}
