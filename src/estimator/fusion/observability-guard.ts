// Keeps calibration values from drifting while the motion does not make them observable. A precise sensor takes the
// IMU's noise for motion, which pulls its calibration at a steady rate, and only true motion pulls back: a value
// settles with a bias of pull / information. So a value is frozen once its sigma is down to that bias.
import { eigen3 } from '../../math/eigen3.js';
import { apply, applyTransposed, column, type Mat3 } from '../../math/mat3.js';
import { dot, type Vec3 } from '../../math/vec3.js';
import type { ObservedState } from '../context/sensor-traits.js';
import { sigmaOf } from '../state/frozen-modes.js';
import type { Mode, State } from '../state/state.js';
import { type Calibration, isCalibration, mountOf } from './calibration.js';
import type { Information } from './excitation.js';

/**
 * The pull of the IMU's noise on each kind of value: its bias in simulations of weak motion, times that motion's
 * information.
 */
export interface NoiseBias {
  timeOffset: number;
  translation: number;
  /** For a lens's relative focal length. */
  focalScale?: number;
}

/** One sensor, or several that share a map and so observe their mounts relative to each other whatever the motion. */
export interface MapGroup {
  members: Calibration[];
  mainState: ObservedState;
  isRollingFrame?: boolean;
  noiseBias?: NoiseBias;
}

/** Nominal pulls, so small that a value is frozen only while there is next to no motion that shows it. */
const STILL = { timeOffset: 0.1, rotation: 0.2, turning: 1 };

/**
 * A rolling frame's roll is observable only while the frame pitches faster than this many rad/s. Otherwise the roll
 * could shrink the turn rate by its cosine, and so absorb any error of scale.
 */
const LEAST_PITCH_RATE = 0.05;

/** The pull on a scale factor of the IMU, which shrinks the noise on its axis by shrinking itself. */
const IMU_SCALE_PULL = 5;

const times = (members: Calibration[]): Mode => members.map(({ timeOffset }) => ({ parameter: timeOffset, axis: [1] }));
const levers = (members: Calibration[], axis: Vec3): Mode =>
  members.map(({ translation }) => ({ parameter: translation, axis }));
const turns = (members: Calibration[], axis: Vec3): Mode =>
  members.map((each) => ({ parameter: each.rotation, axis: applyTransposed(mountOf(each).R, axis) }));
const focalLengths = (members: Calibration[]): Mode =>
  members.map(({ intrinsics }) => ({ parameter: intrinsics, axis: intrinsics.values.slice(0, 2) }));

export function modesToFreeze(state: State, mapGroups: MapGroup[], information: Information): Mode[] {
  const frozen: Mode[] = [];
  const consider = (mode: Mode, gain: number, noiseBias = 0): void => {
    const sigma = sigmaOf(state, mode);
    if (noiseBias > 0 && sigma > 0 && sigma * gain < noiseBias) frozen.push(mode);
  };
  const considerAxes = (modeAlong: (axis: Vec3) => Mode, M: Mat3, noiseBias: number): void => {
    const { values, vectors } = eigen3(M[0], M[1], M[2], M[4], M[5], M[8]);
    vectors.forEach((axis, k) => consider(modeAlong(axis), values[k], noiseBias));
  };
  for (const { members, isRollingFrame, noiseBias } of mapGroups.filter(
    ({ mainState }) => mainState !== 'horizontalPosition',
  )) {
    consider(times(members), information.timeOffset, STILL.timeOffset);
    considerAxes((axis) => levers(members, axis), information.turning, STILL.turning);
    if (isRollingFrame) {
      const [forward, left] = [0, 1].map((k) => column(mountOf(members[0]).R, k));
      consider(turns(members, forward), 0, Number(dot(left, apply(information.swing, left)) < LEAST_PITCH_RATE ** 2));
      continue;
    }
    considerAxes((axis) => turns(members, axis), information.rotation, STILL.rotation);
    consider(focalLengths(members), information.focalScale, noiseBias?.focalScale);
  }

  const { imuScale } = state;
  if (imuScale?.block && isCalibration(imuScale)) {
    information.imuScale.forEach((gain, k, all) =>
      consider(
        [{ parameter: imuScale, axis: all.map((_, i) => Number(i === k)) }],
        gain,
        imuScale.prior[k] && IMU_SCALE_PULL,
      ),
    );
  }

  // Moving all sensors together is the same as moving the IMU. A sensor whose value is fixed observes that, and then
  // nothing is frozen.
  const biased = mapGroups.flatMap(({ members, noiseBias }) => (noiseBias ? members : []));
  const total = (group: 'timeOffset' | 'translation'): number =>
    mapGroups.every(
      ({ members, mainState }) => mainState !== 'velocity' || members.every((member) => member[group].block),
    )
      ? mapGroups.reduce((sum, { noiseBias }) => sum + (noiseBias?.[group] ?? 0), 0)
      : 0;
  consider(times(biased), information.timeOffset, total('timeOffset'));
  considerAxes((axis) => levers(biased, axis), information.translation, total('translation'));
  return frozen;
}
