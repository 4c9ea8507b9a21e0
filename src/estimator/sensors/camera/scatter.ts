import { median } from '../../../math/statistics.js';
import type { CameraConfig } from '../../../protocol/sensors/camera.js';
import type { Port } from '../../fusion/port.js';
import type { Fit } from './triangulate.js';
import type { View } from './views.js';

const FEWEST_OBSERVATIONS = 40;
/** More would cost time and add nothing. */
const MOST_OBSERVATIONS = 300;
const MEDIAN_OF_TWO_SQUARES = 2 * Math.LN2;
/** The independent values that one update counts as. */
const WEIGHT = 6;
/**
 * With noise, a track's squared residuals in two frames differ by half their sum. Where they are large and differ far
 * less, the poses are wrong.
 */
const SMOOTH = { square: 9, contrast: 0.4 };

/** Tells each camera how far its pixels lie from the fitted tracks. The median is blind to outliers and moving things. */
export function noteScatter(ports: readonly Port<CameraConfig>[], fits: Fit<View>[]): void {
  const stride = Math.ceil(fits.reduce((sum, { views }) => sum + views.length, 0) / (MOST_OBSERVATIONS * ports.length));
  for (const port of ports) {
    const [squares, variances, contrasts]: number[][] = [[], [], []];
    let seen = 0;
    for (const fit of fits) {
      for (let k = 0; k < fit.views.length; k++) {
        if (fit.views[k].port !== port || seen++ % stride > 0) continue;
        const { variance, parallaxVariance } = fit.views[k];
        squares.push(fit.squares[k]);
        const next = fit.views.findIndex((view, i) => i > k && view.port === port);
        if (next > 0)
          contrasts.push(Math.abs(fit.squares[k] - fit.squares[next]) / (fit.squares[k] + fit.squares[next]));
        variances.push(variance + parallaxVariance * fit.ray.inverseDepth ** 2);
      }
    }
    if (squares.length < FEWEST_OBSERVATIONS) continue;
    const [variance, own] = [median(variances), port.config.noise ** 2];
    const square = (variance * median(squares)) / MEDIAN_OF_TWO_SQUARES;
    const other = variance - own * port.noiseScale ** 2;
    const isMisfit = square > SMOOTH.square * (own + other) && median(contrasts) < SMOOTH.contrast;
    port.noteScatter({ square: isMisfit ? own + other : square, own, other }, WEIGHT);
  }
}
