// A degree between two cameras is many pixels, so a start from mounts that are still to be calibrated must also fit how
// each camera is turned against the first. The turns serve the start alone: the filter calibrates the mounts afresh.
import { Matrix, solve } from 'ml-matrix';
import { apply, type Mat3, mul } from '../../../math/mat3.js';
import type { Transform } from '../../../math/se3.js';
import { exp } from '../../../math/so3.js';
import { distance, vec3, ZERO } from '../../../math/vec3.js';
import { type Calibration, mountOf } from '../../fusion/calibration.js';
import type { PoseGradient } from '../../fusion/measurement.js';
import { UNKNOWNS } from '../../init/motion-fit.js';
import { AXES } from '../../state/world.js';

/** A baseline that is to be calibrated is still taken to be right within this share. */
const WORST_BASELINE = 0.3;

export class StartMounts {
  /** The sigma of the first baseline as a share of its length, and so of all speeds that the cameras show. */
  readonly scaleSigma: number;
  readonly #calibrations: Record<string, Calibration>;
  /** The cameras whose turn is fitted, and its prior sigma in radians. */
  readonly #turned: { name: string; sigma: number }[];
  /** Three angles for each of those cameras, about its own axes. */
  #turns: number[];

  constructor(calibrations: Record<string, Calibration>, [first, ...others]: string[]) {
    const sigmaOf = (group: 'rotation' | 'translation', name: string): number =>
      Math.hypot(...[first, name].map((each) => Math.max(...calibrations[each][group].sigmas)));
    this.#calibrations = calibrations;
    this.#turned = others.map((name) => ({ name, sigma: sigmaOf('rotation', name) })).filter(({ sigma }) => sigma > 0);
    this.#turns = this.#turned.flatMap(() => [0, 0, 0]);
    const baseline = distance(mountOf(calibrations[first]).p, mountOf(calibrations[others[0]]).p);
    this.scaleSigma = Math.min(sigmaOf('translation', others[0]) / baseline || 0, WORST_BASELINE);
  }

  /** The number of unknowns: those of a MotionFit, and then the turns. */
  get unknowns(): number {
    return UNKNOWNS + this.#turns.length;
  }

  mountOf(name: string): Transform {
    const { R, p } = mountOf(this.#calibrations[name]);
    const index = this.#turned.findIndex((camera) => camera.name === name);
    return { R: index < 0 ? R : mul(R, exp(vec3(this.#turns, 3 * index))), p };
  }

  /** The change of a camera's pose, whose orientation is `R`, for a unit of each turn. */
  byTurns(name: string, R: Mat3): PoseGradient[] {
    return this.#turned.flatMap((camera) =>
      AXES.map((axis) => ({ rotation: camera.name === name ? apply(R, axis) : ZERO, position: ZERO })),
    );
  }

  /**
   * Eliminates the turns from the normal equations [Λ η] of all unknowns, and moves them to their best values for the
   * present motion. Returns the equations of the motion alone, and the chi-square that the move gains.
   */
  step(normal: Matrix): { motion: Matrix; gain: number } {
    const n = this.unknowns;
    const columns = [...Array(UNKNOWNS).keys(), n];
    const motion = normal.subMatrixColumn(columns, 0, UNKNOWNS - 1);
    if (n === UNKNOWNS || !Number.isFinite(normal.sum())) return { motion, gain: 0 };
    const weights = this.#turned.flatMap(({ sigma }) => [sigma, sigma, sigma]).map((sigma) => sigma ** -2);
    const own = normal.subMatrix(UNKNOWNS, n - 1, UNKNOWNS, n - 1).add(Matrix.diag(weights));
    const rest = normal.subMatrixColumn(columns, UNKNOWNS, n - 1);
    this.#turns.forEach((turn, i) => rest.set(i, UNKNOWNS, rest.get(i, UNKNOWNS) - weights[i] * turn));
    const solved = solve(own, rest);
    const step = solved.getColumnVector(UNKNOWNS);
    this.#turns = this.#turns.map((turn, i) => turn + step.get(i, 0));
    const explained = normal.subMatrix(0, UNKNOWNS - 1, UNKNOWNS, n - 1).mmul(solved);
    return {
      motion: motion.sub(explained),
      gain: step.dot(rest.getColumnVector(UNKNOWNS)),
    };
  }
}
