import { toRows } from '#src/math/se3.js';
import { exp } from '#src/math/so3.js';

/** The largest difference between two lists of numbers; NaN if either holds one. */
export const largestGap = (a, b) => Math.max(...a.map((value, i) => Math.abs(value - b[i])));

export const average = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

export const rms = (values) => Math.sqrt(average(values.map((value) => value * value)));

export const mountRows = (turn, p) => toRows({ R: exp(turn), p });

/** All of a simulation's packets, or one sensor's. */
export const packetsOf = (simulation, sensor) =>
  [...simulation.packets()].map(({ packet }) => packet).filter((packet) => !sensor || packet.sensor === sensor);
