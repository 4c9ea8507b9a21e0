import type { Rig } from './rig.js';

/** Seconds of the window that are left for the network, beyond the lateness of a stamp. */
const TRANSIT = 0.5;

/** The setting that a sensor with this time offset needs, if the rig's window is too short for it. */
export const windowFor = (timeOffset: number, { estimator }: Rig): { window: number } | undefined =>
  TRANSIT - timeOffset > estimator.window
    ? { window: Math.min(Math.ceil(2 * (TRANSIT - timeOffset)) / 2, 10) }
    : undefined;
