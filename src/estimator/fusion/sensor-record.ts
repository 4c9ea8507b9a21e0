import { createNoiseScale, type Innovation, type NoiseScale } from '../context/noise-scale.js';
import { createPacketCounts, type PacketCounts } from '../context/packet-counts.js';
import type { ObservedState } from '../context/sensor-traits.js';
import type { WhiteShare } from '../context/white-share.js';
import type { EstimatedParameter } from '../state/parameters.js';
import type { Calibration } from './calibration.js';
import type { Agreement } from './faults/agreement.js';

export interface SensorRecord {
  readonly calibration: Calibration;
  readonly counts: PacketCounts;
  /** By name: the values that the sensor always estimates for itself, such as a slowly wandering error. */
  readonly parameters: Record<string, EstimatedParameter>;
  /** When a measurement last passed the gate. */
  acceptedAt: number;
  /** By the state that each of the sensor's sources observes. */
  readonly agreements: Partial<Record<ObservedState, Agreement>>;
  /** Fault isolation has found the sensor's scale wrong, and has its intrinsics estimated. */
  isRescaled?: boolean;
  readonly noiseScale: NoiseScale;
  /** The previous innovation, which the noise scale compares the next one with. */
  innovation?: Innovation;
  /** For each row, of a sensor whose error may persist: how much of the stated variance is white noise. */
  whiteShares?: WhiteShare[];
}

export const createSensorRecord = (calibration: Calibration): SensorRecord => ({
  calibration,
  counts: createPacketCounts(),
  parameters: {},
  agreements: {},
  acceptedAt: -Infinity,
  noiseScale: createNoiseScale(),
});

export function forgetScatter(record: SensorRecord): void {
  Object.assign(record.noiseScale, createNoiseScale());
  record.innovation = record.whiteShares = undefined;
  record.counts.innovation = record.counts.innovations = 0;
}
