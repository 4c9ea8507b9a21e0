import type { StoredMap } from '../maps/stored-map.js';
import type { Geodetic } from '../math/geodesy.js';
import type { EstimatorEvent } from '../protocol/messages.js';
import type { InnovationReport } from './context/innovation-listener.js';
import type { ScanReport } from './context/scan-listener.js';
import type { FilterObserver } from './filter/observer.js';
import type { Calibration } from './fusion/calibration.js';

export interface EstimatorOptions {
  /** The origin of the ENU frame, if the rig has none. The default is the first good fix. */
  origin?: Geodetic;
  /** The map that the rig's `map` names. A snapshot does not hold it, so `restore` needs it again. */
  map?: StoredMap;
  /** Estimates to go on from: `calibrationsOf` of an earlier estimator, whose rig states these sensors alike. */
  calibrations?: Record<string, Calibration>;
  /** Called for each measurement of the filter whose poses are published, whether it is fused or rejected. */
  onInnovation?: (report: InnovationReport) => void;
  /** Called for each scan of a LiDAR or a laser that this filter takes. */
  onScan?: (report: ScanReport) => void;
  /** Called for each IMU sample once there is an estimate; `pose()` then gives the pose at that sample. */
  onPose?: (t: number) => void;
  onEvent?: (event: EstimatorEvent) => void;
  /**
   * Lets `push` and `flush` return before costly work, such as a start, is done. Call `step` while `isBusy`, so that a
   * thread can serve others in between. The results are the same, bit for bit.
   */
  isStepwise?: boolean;
  /** For the smoother. */
  observer?: FilterObserver;
}
