import { measured, type Reading, sigmaOf, type Vector } from './common.js';
import { type Pose, poseCovarianceIn, poseIn } from './motion.js';

export const readPressure = (message: { fluid_pressure: number }): Reading => ({
  pressure: measured(message.fluid_pressure),
});

/** Drivers of depth gauges and altimeters publish a pose or a point that has only a z. */
export function readAltitude(message: Pose & { point?: Vector }): Reading {
  const { z } = message.point ?? poseIn(message).position;
  return { altitude: sigmaOf(poseCovarianceIn(message)[14]) === null ? null : measured(z) };
}
