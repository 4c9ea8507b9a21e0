// The unknown zero of a sensor that measures only changes of a height or a heading.
import { isDisagreeing } from '../fusion/faults/agreement.js';
import type { Updater } from '../fusion/updater.js';
import type { EstimatedParameter, ParameterPrior } from '../state/parameters.js';

export const DATUM = 'datum';

/** For how many seconds the sensor has disagreed with the filter, if that is at least recoverAfter. */
export function lastingDisagreementOf({ agreement, filter }: Updater): number | undefined {
  const seconds = filter.trajectory.now - (agreement.disagreement?.since ?? Infinity);
  const isLasting = isDisagreeing(agreement) && agreement.ratio > 1 && seconds >= filter.context.settings.recoverAfter;
  return isLasting ? seconds : undefined;
}

/** The datum. It is found anew after a lasting disagreement, which means that it has stepped. */
export function datumOf(updater: Updater, prior: () => ParameterPrior): EstimatedParameter {
  if (lastingDisagreementOf(updater) !== undefined) {
    updater.dropParameter(DATUM);
    updater.agreement.disagreement = undefined;
  }
  return updater.parameter(DATUM, prior);
}
