// An IMU cannot tell standstill from steady cruising, so the other sensors vote on it.

/** The slowest motion that must not pass for a standstill, in m/s. */
export const CREEP = 0.02;
/** A sensor votes `still` once it is sure that the speed has been below `speed` for at least `seconds`. */
export const STILL = { speed: 0.8 * CREEP, seconds: 1 };
/** A sensor's vote stands for this many seconds after its last measurement. */
export const FRESH_SECONDS = 2;

/** Whether a sensor saw motion in the last `seconds`, and how far. A sensor that cannot tell gives no vote. */
export interface MotionVote {
  motion: 'still' | 'moved';
  seconds: number;
  metres: number;
}

export interface MotionVoter {
  /** Whether the robot has stood still or moved, by this sensor's data alone from the time `since` on. */
  voteOnMotion?(since: number): MotionVote | undefined;
}
