import type { Update } from '../../math/kalman.js';
import { average } from '../../math/statistics.js';
import { pointAlike, scatterBetween, updateNoiseScale } from '../context/noise-scale.js';
import { noteInnovation } from '../context/packet-counts.js';
import type { Measurement } from './measurement.js';
import type { SensorRecord } from './sensor-record.js';

/**
 * Records an update's innovation for health, and for the scale of the sensor's noise.
 * @param used the stated measurement, but with the variances that the update had
 * @param wasRejected whether the sensor's previous measurement was rejected
 */
export function recordInnovation(
  record: SensorRecord,
  { rows }: Measurement,
  used: Measurement,
  { variances, chiSquare }: Update,
  noiseScale: number,
  wasRejected: boolean | undefined,
): void {
  const own = rows.map(({ variance }) => variance);
  const shares = rows.map(({ whiteShare = 1 }) => whiteShare);
  const other = used.rows.map(({ variance }, i) => Math.max(variances[i] - variance * shares[i], 0));
  const innovation = { residuals: rows.map(({ residual }) => residual), own, other };
  // Health reports the innovation against the stated noise, so the noise scale and the white share are taken out again.
  const raised = average(
    own.map((variance, i) => (variance * shares[i] * noiseScale ** 2 + other[i]) / (variance + other[i])),
  );
  noteInnovation(record.counts, (raised * chiSquare) / rows.length);
  // Rejections that keep to one direction come from a fault, whose growth must not be taken for noise.
  const previous = record.innovation;
  if (previous?.own.length === own.length && !(wasRejected && pointAlike(previous, innovation)))
    updateNoiseScale(record.noiseScale, scatterBetween(previous, innovation));
  record.innovation = innovation;
}
