// The scans of a LiDAR or a 2D laser wait until the IMU has reached the end of their sweep, and are then de-skewed.
import { compose } from '../../../math/se3.js';
import { insertByTime } from '../../../math/time.js';
import type { LaserConfig } from '../../../protocol/sensors/laser.js';
import type { LidarConfig, Scan } from '../../../protocol/sensors/lidar.js';
import { deskew, type Sweep } from '../../../scans/deskew.js';
import type { Outcome } from '../../context/packet-counts.js';
import type { ScanReport } from '../../context/scan-listener.js';
import type { SensorPose } from '../../fusion/measurement.js';
import { motionCovariance } from '../../fusion/motion-covariance.js';
import { publishedFrameOf } from '../../fusion/published-frame.js';
import type { Updater } from '../../fusion/updater.js';
import type { Localizer } from '../../localization/localizer.js';

export interface QueuedScan extends Pick<Scan, 'points' | 'times'> {
  /** The time at which the scan's sweep ends, which the IMU must reach. */
  t: number;
  sweep: Sweep;
}

const MOST_SCANS_AT_ONCE = 4;

export function queueScan<Queued extends QueuedScan>(updater: Updater, queue: Queued[], scan: Queued): void {
  insertByTime(queue, { ...scan, t: updater.stampOf(scan) + scan.sweep.last });
}

export interface ScanUse {
  fewestPoints: number;
  isPlanar: boolean;
  /** Takes each scan after the sensor's own odometry, if the rig has a stored map. */
  localizer?: Localizer;
}

function report(updater: Updater, scan: Pick<ScanReport, 't' | 'points' | 'noise' | 'isPlanar'>): void {
  const { filter, name: sensor, mount: T_imu_sensor } = updater;
  const { epoch } = filter.status;
  const T_world_imu = compose(publishedFrameOf(filter), updater.poseAt(scan.t).imu);
  const covarianceSince = (earlier: number): Float64Array => motionCovariance(updater, earlier - epoch, scan.t);
  filter.context.onScan?.(
    { ...scan, sensor, t: epoch + scan.t, T_world_imu, T_imu_sensor, covarianceSince },
    filter.status,
  );
}

/** @param use gets a scan's points as seen from the sensor's pose in mid-sweep, and that pose */
export function drainScans<Queued extends QueuedScan>(
  updater: Updater<LaserConfig | LidarConfig>,
  queue: Queued[],
  { fewestPoints, isPlanar, localizer }: ScanUse,
  use: (points: Float32Array, sensor: SensorPose, scan: Queued) => Outcome,
): void {
  const take = (scan: Queued, end: number): Outcome => {
    const { sweep } = scan;
    const stamp = end - sweep.last;
    if (scan.points.length < 3 * fewestPoints) return 'unused';
    const missed = updater.missed(stamp + sweep.first);
    if (missed) return missed;
    const points = deskew(scan, sweep, (seconds) => updater.poseAt(stamp + seconds));
    const t = stamp + sweep.middle;
    const outcome = use(points, updater.poseAt(t), scan);
    const noise = updater.noiseScale * updater.config.noise;
    if (updater.filter.context.onScan) report(updater, { t, points, noise, isPlanar });
    return localizer?.accept(updater, { t, points, noise, isPlanar, isContinuous: outcome === 'fused' })
      ? 'fused'
      : outcome;
  };
  updater.drain(queue, take, MOST_SCANS_AT_ONCE);
}
