import { median } from '../../../math/statistics.js';
import type { CameraConfig } from '../../../protocol/sensors/camera.js';
import type { Updater } from '../../fusion/updater.js';
import type { Fit } from './triangulate.js';
import type { View } from './views.js';

const FEWEST_OBSERVATIONS = 40;
/** The most observations of one camera that are sampled. More would cost time and not improve the median. */
const MOST_OBSERVATIONS = 300;
const MEDIAN_OF_TWO_SQUARES = 2 * Math.LN2;
/** One update counts as this many independent values. */
const WEIGHT = 6;
/**
 * With noise alone, a track's squared residuals in two frames differ by half their sum. Where the residuals are large
 * and differ far less, the poses are wrong, and the pixels are not noisy.
 */
const SMOOTH = { square: 9, contrast: 0.4 };

/** Tells each camera how far its pixels lie from the fitted tracks. The median is blind to outliers and moving things. */
export function noteScatter(updaters: readonly Updater<CameraConfig>[], fits: Fit<View>[]): void {
  const stride = Math.ceil(
    fits.reduce((sum, { views }) => sum + views.length, 0) / (MOST_OBSERVATIONS * updaters.length),
  );
  for (const updater of updaters) {
    const [squares, variances, contrasts]: number[][] = [[], [], []];
    let untilNext = 0;
    for (const fit of fits) {
      const { views } = fit;
      for (let k = 0; k < views.length; k++) {
        if (views[k].updater !== updater || untilNext-- > 0) continue;
        untilNext = stride - 1;
        squares.push(fit.squares[k]);
        let next = k + 1;
        while (next < views.length && views[next].updater !== updater) next++;
        if (next < views.length)
          contrasts.push(Math.abs(fit.squares[k] - fit.squares[next]) / (fit.squares[k] + fit.squares[next]));
        variances.push(views[k].variance + views[k].parallaxVariance * fit.ray.inverseDepth ** 2);
      }
    }
    if (squares.length < FEWEST_OBSERVATIONS) continue;
    const [variance, own] = [median(variances), updater.config.noise ** 2];
    const square = (variance * median(squares)) / MEDIAN_OF_TWO_SQUARES;
    const other = variance - own * updater.noiseScale ** 2;
    const isMisfit = square > SMOOTH.square * (own + other) && median(contrasts) < SMOOTH.contrast;
    updater.noteScatter({ square: isMisfit ? own + other : square, own, other }, WEIGHT);
  }
}
