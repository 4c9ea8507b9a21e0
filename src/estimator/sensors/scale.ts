// The one intrinsic of a sensor whose readings may all be too large or too small: the truth is scale × reading.
import type { Calibratable } from '../fusion/calibration.js';
import { EXCITATION_SIGMAS } from '../fusion/linearize.js';

interface Scaled {
  scale: number[];
  priorSigma: { scale: number };
}

export const scaleIntrinsics = <Config extends Scaled>(): Calibratable<Config>['intrinsics'] => ({
  read: ({ scale, priorSigma }) => ({ names: ['scale'], values: scale, sigmas: [priorSigma.scale * scale[0]] }),
  write: (_, scale) => ({ scale }) as Partial<Config>,
  shownBy: () => 'accelerate',
});

/** The derivative of a predicted reading by the scale. A reading within the noise shows nothing, and would pull the scale. */
export const slopeByScale = (predicted: number, scale: number, variance: number): number[] => [
  predicted ** 2 > EXCITATION_SIGMAS ** 2 * variance ? -predicted / scale : 0,
];
