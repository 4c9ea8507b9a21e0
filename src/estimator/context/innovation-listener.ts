/** How one measurement compared with the filter's prediction of it. */
export interface InnovationReport {
  sensor: string;
  /** It came from a constraint that the sensor implies, and from no packet. */
  isConstraint: boolean;
  /** Its number of values. A sensor that runs its own gate reports the mean of its values as one. */
  degrees: number;
  /** Infinity for a measurement that the sensor refused by itself. */
  chiSquare: number;
  /** The log of the determinant of the innovation's covariance, less that of the noise which the rig states. */
  widening: number;
}

/** @param filter the status of the filter that made the measurement, which may be a fork */
export type InnovationListener = (report: InnovationReport, filter: object) => void;
