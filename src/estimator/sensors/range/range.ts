import { transformPoint } from '../../../math/se3.js';
import { distance, type Vec3, vec3 } from '../../../math/vec3.js';
import type { RangeConfig, RangePacket } from '../../../protocol/sensors/range.js';
import type { Outcome } from '../../context/packet-counts.js';
import { REJECTION_RATIO } from '../../fusion/gate.js';
import { type Fix, positionModel } from '../../fusion/position-model.js';
import type { Updater } from '../../fusion/updater.js';
import type { StampedFix } from '../../init/from-fixes.js';
import { weightOfPosition } from '../../standstill/repeated-positions.js';
import { voteByPositions } from '../../standstill/trace-vote.js';
import { extendTrace, fixSample } from '../../standstill/trace.js';
import { totalVariance } from '../../state/covariance.js';
import { partOf } from '../../state/state.js';
import { inflateState } from '../../state/world.js';
import { createReadingQueue, queueing, type ReadingQueue } from '../reading-queue.js';
import type { SensorDefinition } from '../sensor.js';
import { anchorFindings, type AnchorRecords, biasOf, noteRange, unestimatedBiasVariance } from './anchors.js';
import { anchorOf, type Epoch, extendEpoch, hasRange } from './epochs.js';
import { rangeModel } from './model.js';
import { rangeStart } from './start.js';

interface RangeMemory extends ReadingQueue {
  readonly anchors: AnchorRecords;
  readonly epoch: Epoch;
  /** The position of the newest round, if its ranges agreed on one. */
  fix?: StampedFix;
}

/** A range that is too short has no harmless cause, so it takes this many anchors that fit to outvote it. */
const OUTVOTING = 3;

/** An anchor's place in the frame that an aligned filter works in. */
function placeOf({ config: { anchors }, filter: { context } }: Updater<RangeConfig>, anchor: string): Vec3 | undefined {
  if (!Object.hasOwn(anchors, anchor)) return undefined;
  const place = vec3(anchors[anchor]);
  return context.globalFrame === 'enu' ? transformPoint(context.level.T_level_enu, place) : place;
}

/** The variance that the linear model leaves out: an error across the line of sight lengthens a range by its square. */
function curvatureVariance({ filter }: Updater, metres: number): number {
  const { covariance, imu } = filter.trajectory.state;
  const spread = totalVariance(covariance, partOf(imu, 'position'));
  return Math.min((spread / metres) ** 2 / 2, spread);
}

function fuseRange(
  updater: Updater<RangeConfig>,
  { anchors: records, fix }: RangeMemory,
  { t, anchor, place, range }: { t: number; anchor: string; place: Vec3; range: number },
): Outcome {
  const { config, filter } = updater;
  const [pose, bias] = [updater.poseAt(t), biasOf(updater, records, anchor)];
  const unmodelled = curvatureVariance(updater, distance(pose.p, place)) + (bias ? 0 : unestimatedBiasVariance(config));
  const measurement = rangeModel(pose, place, range, config.noise ** 2 + unmodelled, bias);
  const [{ residual }] = measurement.rows;
  // Most ranges fit by their own noise alone, which spares the innovation's variance.
  const ratio = Math.abs(residual) < 2 * config.noise ? 0 : updater.gateRatioOf(measurement);
  const { fitting, missing } = noteRange(records, anchor, { now: filter.trajectory.now, residual, fits: ratio <= 1 });
  if (fitting > missing) {
    if (ratio > 1 && residual > 0) return 'blocked';
    if (ratio > REJECTION_RATIO && fitting >= OUTVOTING) return 'gated';
  }
  // Ranges that fit by chance must not bring back a sensor that is left out.
  const isBorneOut = missing === 0 || fitting > missing;
  const isCoherent = fix !== undefined || fitting + missing < OUTVOTING;
  if (updater.agreement.exclusion && ratio <= 1 && !(isBorneOut && isCoherent)) {
    updater.noteRejected();
    return 'gated';
  }
  return updater.fuse(() => measurement, weightOfPosition(filter));
}

/**
 * Moves a filter that fault isolation doubts to where the ranges agree. One range cannot say where that is, and ranges
 * that agree on no place are not believed.
 */
function believe(updater: Updater, fix?: StampedFix): Outcome {
  if (fix && !updater.missed(fix.t)) {
    const outcome = updater.fuse(() => positionModel(updater.poseAt(fix.t), fix.enu, fix.sigma));
    allowForBiases(updater, fix);
    return outcome;
  }
  updater.noteRejected();
  return 'gated';
}

/** An alignment takes the fixes' errors as independent, but the anchors' biases are in all of them alike. */
function allowForBiases({ filter }: Updater, { sigma: [x, y, height] }: Fix): void {
  inflateState(filter.trajectory.state, { position: Math.max(x, y), height });
}

export const rangeType: SensorDefinition<RangeConfig, RangePacket, RangeMemory> = {
  traits: () => ({ observes: ['horizontalPosition', 'height'] }),
  start: () => rangeStart,
  advice: {
    unusable: 'Check that its anchors answer, and that the rig lists them.',
    forHeading: 'Ranges to three or more anchors over some metres of travel, to find the heading.',
  },
  mountPart: () => 'translation',
  // A start replays each waiting range in up to 12 filters at once.
  queueLimit: () => ({ each: 2000, all: 4000 }),
  channelOf: (packet, config) => anchorOf(packet, config) ?? '',
  prepare(packet, config) {
    if (anchorOf(packet, config) !== undefined) return { packet };
    const message = `${packet.sensor} sends ranges to the anchor ${JSON.stringify(String(packet.anchor))}, which its rig does not list.`;
    const fix = `Add that anchor's place to the anchors of ${packet.sensor}.`;
    return { packet, finding: { code: 'unknown_anchor', sensor: packet.sensor, message, evidence: {}, fix } };
  },
  createMemory: () => ({ ...createReadingQueue(), anchors: new Map(), epoch: new Map() }),
  create(updater, memory, { alignment, trace }) {
    const { name, filter } = updater;
    const queue = queueing<RangePacket>(updater, memory, {
      read(packet) {
        const channel = anchorOf(packet, updater.config);
        return channel !== undefined && hasRange(packet)
          ? { values: [packet.range], variances: [], channel }
          : undefined;
      },

      use({ values: [range], channel: anchor = '' }, t) {
        const { config } = updater;
        if (!Object.hasOwn(config.anchors, anchor)) return 'unused';
        if (memory.epoch.size === 0) alignment.levelAt(name, vec3(config.anchors[anchor]));
        const endsRound = memory.epoch.has(anchor);
        const fix = extendEpoch(memory.epoch, { t, anchor, range }, config, (each) => placeOf(updater, each));
        const sample = fix && fixSample(fix.t, fix);
        if (endsRound) memory.fix = fix;
        if (updater.agreement.isBelieved && filter.status.isAligned) return believe(updater, memory.fix);
        if (filter.status.isAligned) {
          if (sample) extendTrace(trace, sample);
          return fuseRange(updater, memory, { t, anchor, range, place: placeOf(updater, anchor) as Vec3 });
        }
        if (!sample || updater.missed(fix.t)) return 'unaligned';
        const measurement = positionModel(updater.poseAt(fix.t), fix.enu, fix.sigma);
        if (alignment.addKeyframe(updater, fix, measurement)) extendTrace(trace, sample);
        if (alignment.isAligned) allowForBiases(updater, fix);
        return undefined;
      },
    });
    return {
      ...queue,
      get waiting() {
        return queue.waiting + alignment.keyframesOf(name);
      },
      forget() {
        queue.forget?.();
        alignment.forget(name);
      },
      voteOnMotion: (since) => voteByPositions(trace, since, filter.trajectory.now),
      findings: () => anchorFindings(name, memory.anchors, filter.trajectory.now),
    };
  },
};
