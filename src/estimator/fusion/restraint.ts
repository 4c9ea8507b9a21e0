// A sensor that follows the motion closely takes the IMU's noise for motion. That pulls its calibration at a steady
// rate, and only true motion pulls back: a value settles off by pull / information. So what the motion does not show
// is held, and so is what only the IMU can show, once its sigma is down to that bias.
import { eigen3 } from '../../math/eigen3.js';
import { apply, applyTransposed, column, type Mat3 } from '../../math/mat3.js';
import { dot, type Vec3 } from '../../math/vec3.js';
import { sigmaOf } from '../state/hold.js';
import type { Mode, State } from '../state/state.js';
import { type Calibration, mountOf } from './calibration.js';
import type { Information } from './excitation.js';
import type { Sight } from './recovery.js';

/** A value's bias in simulations of weak motion, times the information of that motion. */
export interface Pull {
  timeOffset: number;
  translation: number;
  /** Of a lens. */
  focalScale?: number;
}

/** Sensors that share a map, and so see how they sit to each other whatever the motion; or one sensor. */
export interface Crew {
  members: Calibration[];
  sight: Sight;
  isWheelFrame?: boolean;
  pull?: Pull;
}

/** With these for pulls, a value is held only while there is next to no motion that shows it. */
const STILL = { timeOffset: 0.1, rotation: 0.2, turning: 1 };

/**
 * rad/s. A wheel frame's roll shows only while it pitches. Without that it would be free to shrink the turn rate by its
 * cosine, and so take up any error of the wheels' scale.
 */
const LEAST_PITCH_RATE = 0.05;

const times = (members: Calibration[]): Mode => members.map(({ timeOffset }) => ({ parameter: timeOffset, axis: [1] }));
const levers = (members: Calibration[], axis: Vec3): Mode =>
  members.map(({ translation }) => ({ parameter: translation, axis }));
const turns = (members: Calibration[], axis: Vec3): Mode =>
  members.map((each) => ({ parameter: each.rotation, axis: applyTransposed(mountOf(each).R, axis) }));
const focalLengths = (members: Calibration[]): Mode =>
  members.map(({ intrinsics }) => ({ parameter: intrinsics, axis: intrinsics.values.slice(0, 2) }));

export function modesToHold(state: State, crews: Crew[], information: Information): Mode[] {
  const held: Mode[] = [];
  const consider = (mode: Mode, gain: number, pull = 0): void => {
    const sigma = sigmaOf(state, mode);
    if (pull > 0 && sigma > 0 && sigma * gain < pull) held.push(mode);
  };
  const considerAxes = (modeAlong: (axis: Vec3) => Mode, M: Mat3, pull: number): void => {
    const { values, vectors } = eigen3(M[0], M[1], M[2], M[4], M[5], M[8]);
    vectors.forEach((axis, k) => consider(modeAlong(axis), values[k], pull));
  };
  for (const { members, isWheelFrame, pull } of crews.filter(({ sight }) => sight !== 'place')) {
    consider(times(members), information.timeOffset, STILL.timeOffset);
    considerAxes((axis) => levers(members, axis), information.turning, STILL.turning);
    if (isWheelFrame) {
      const [forward, left] = [0, 1].map((k) => column(mountOf(members[0]).R, k));
      consider(turns(members, forward), 0, Number(dot(left, apply(information.swing, left)) < LEAST_PITCH_RATE ** 2));
      continue;
    }
    considerAxes((axis) => turns(members, axis), information.rotation, STILL.rotation);
    consider(focalLengths(members), information.focalScale, pull?.focalScale);
  }

  // All sensors moved together are the IMU moved. One whose value is fixed shows that, and then nothing is held.
  const pulled = crews.flatMap(({ members, pull }) => (pull ? members : []));
  const total = (group: 'timeOffset' | 'translation'): number =>
    crews.every(({ members, sight }) => sight !== 'motion' || members.every((member) => member[group].block))
      ? crews.reduce((sum, { pull }) => sum + (pull?.[group] ?? 0), 0)
      : 0;
  consider(times(pulled), information.timeOffset, total('timeOffset'));
  considerAxes((axis) => levers(pulled, axis), information.translation, total('translation'));
  return held;
}
