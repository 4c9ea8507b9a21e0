// What the rest of the estimator may know of a sensor in place of its type's name.
import type { Frame } from '../../protocol/fields.js';
import type { Settings } from '../../protocol/rig.js';
import type { AidingConfig } from '../../protocol/sensors/index.js';

/**
 * What a sensor can observe, from the state that shows the most errors of the filter to the one that shows the fewest.
 * Positions and headings are in a global frame. `velocity` stands for any measure of the robot's own motion, and
 * `constraint` for a direction in which the robot cannot move.
 */
const OBSERVED_STATES = ['horizontalPosition', 'velocity', 'height', 'heading', 'constraint'] as const;
export type ObservedState = (typeof OBSERVED_STATES)[number];

export interface SensorTraits {
  /** At least one state. */
  readonly observes: readonly ObservedState[];
  /** The global frame that the sensor gives the rig. Without one, it measures in whichever global frame the rig has. */
  readonly globalFrame?: Exclude<Frame, 'local'>;
  /** The sensor measures from a zero of its own, and so shows only how its state changes. */
  readonly hasDatum?: boolean;
  /** The sensor's x axis is the direction in which the robot rolls, and its z axis is the ground's normal. */
  readonly isRollingFrame?: boolean;
  /** The sensor sees the robot roll and pitch, and so can stand in for the gyro. */
  readonly observesTilting?: boolean;
  /** The sensor's scans can be matched to a stored map. */
  readonly scans?: boolean;
  /** Seconds of clones that the sensor needs, if more than the rig's window. */
  readonly cloneSpan?: number;
  /** Clones a second that the sensor needs at least, while the rate is dynamic. */
  readonly leastCloneRate?: number;
}

export type TraitsOf = (config: AidingConfig, settings: Settings) => SensorTraits;

/** The first of OBSERVED_STATES that a sensor observes. It decides how that sensor's disagreements are treated. */
export const mainStateOf = ({ observes }: SensorTraits): ObservedState =>
  OBSERVED_STATES.find((state) => observes.includes(state)) ?? 'constraint';

/** Errors that a state shows besides its own: a wrong velocity or heading soon leads to a wrong position. */
const ALSO_SHOWN: Partial<Record<ObservedState, ObservedState[]>> = {
  horizontalPosition: ['velocity', 'heading', 'constraint'],
  velocity: ['constraint'],
};

/** Whether a sensor would notice an error of the filter in `state`. A constraint holds under too many errors to count. */
export const notices = ({ observes }: SensorTraits, state: ObservedState): boolean =>
  observes.some((own) => (own === state && own !== 'constraint') || ALSO_SHOWN[own]?.includes(state));

/** Whether a sensor keeps the position from running away, so that the robot is `tracking` while that sensor is fused. */
export const boundsDrift = (traits: SensorTraits): boolean => notices(traits, 'velocity');
