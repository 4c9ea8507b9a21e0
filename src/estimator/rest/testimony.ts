// An IMU cannot tell rest from steady cruising, so other sensors are asked.

/** m/s. The slowest motion that must not pass for rest. */
export const CREEP = 0.02;
/** A witness says `still` once it is sure that the speed is below this, over at least this long. */
export const STILL = { speed: 0.8 * CREEP, seconds: 1 };
/** Seconds after its last measurement for which a witness's word stands. */
export const FRESH_SECONDS = 2;

/** What a sensor saw in the last `seconds`. One that cannot tell gives none. */
export interface Testimony {
  verdict: 'still' | 'moved';
  seconds: number;
  metres: number;
}
