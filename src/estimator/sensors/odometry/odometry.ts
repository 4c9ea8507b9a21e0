// Another system's pose, which drifts in a frame of its own. Only its increments are fused, so that frame never matters.
import { vec3 } from '../../../math/vec3.js';
import { ODOMETRY_SPAN, type OdometryConfig, type OdometryPacket } from '../../../protocol/sensors/odometry.js';
import { type Finding, rounded } from '../../context/finding.js';
import type { Outcome } from '../../context/packet-counts.js';
import type { Updater } from '../../fusion/updater.js';
import { speedSample } from '../../standstill/speed-sample.js';
import { voteBySpeeds } from '../../standstill/trace-vote.js';
import { extendTrace, type Trace } from '../../standstill/trace.js';
import { createReadingQueue, queueing, type Reading, type ReadingQueue } from '../reading-queue.js';
import { scaleIntrinsics } from '../scale.js';
import type { SensorDefinition } from '../sensor.js';
import { odometryEgoMotion } from './ego-motion.js';
import { incrementOf, valuesOf } from './increment.js';
import { incrementModel } from './model.js';
import { odometryStart } from './start.js';

interface OdometryMemory extends ReadingQueue {
  /** The pose that the next increment starts from, and the packets since, which share that increment's outcome. */
  from?: Reading;
  passed: number;
  /** Whether the last increment was far from the filter's motion. */
  hasMissed: boolean;
  /** The last increment that was a jump, with the filter's time then. It counts once the increment after it has fitted. */
  jump?: { at: number; metres: number; radians: number; isConfirmed: boolean };
}

/** An increment spans at least this many seconds, since the jitter of its two ends would outweigh a shorter one. */
const SHORTEST_SECONDS = 0.24;
/** An increment this many times as far out as the gate may be a jump. */
const JUMP_RATIO = 2;
/** A jump is reported for this many seconds. */
const JUMP_SHOWN = 3;

/** One increment that misses is a jump of the sensor's frame, and is skipped. Several in a row are a disagreement. */
function fuseIncrement(
  updater: Updater<OdometryConfig>,
  memory: OdometryMemory,
  trace: Trace,
  [from, to]: Reading[],
): Outcome {
  const [a, b] = [from, to].map(({ t }) => updater.poseAt(t + updater.timeOffset));
  const increment = incrementOf(from.values, to.values);
  const measurement = incrementModel(a, b, increment, updater.calibration.intrinsics.values[0], updater.config);
  const { hasMissed } = memory;
  memory.hasMissed = updater.gateRatioOf(measurement) > JUMP_RATIO;
  if (memory.hasMissed && !hasMissed) {
    const metres = Math.hypot(...measurement.rows.slice(0, 3).map(({ residual }) => residual));
    const radians = Math.hypot(...measurement.rows.slice(3).map(({ residual }) => residual));
    memory.jump = { at: updater.filter.trajectory.now, metres, radians, isConfirmed: false };
    return 'jump';
  }
  if (memory.hasMissed) memory.jump = undefined;
  else if (memory.jump) memory.jump.isConfirmed = true;
  const seconds = b.t - a.t;
  const speeds = increment.p.map((metres) => metres / seconds);
  const variances = speeds.map((_, i) => measurement.rows[i].variance / seconds ** 2);
  extendTrace(trace, speedSample(b.t, vec3(speeds), vec3(variances), updater.noiseScale));
  return updater.fuse(() => measurement);
}

function jumpFindings({ name, filter }: Updater, { jump }: OdometryMemory): Omit<Finding, 'sensor'>[] {
  if (!jump?.isConfirmed || filter.trajectory.now - jump.at > JUMP_SHOWN) return [];
  const { metres, radians } = jump;
  const message = `${name} has jumped by ${rounded(metres)} m and ${rounded(radians)} rad, as after a restart or a loop closure. That step was left out.`;
  return [{ code: 'odometry_jump', message, evidence: { metres, radians }, fix: 'None is needed.' }];
}

export const odometryType: SensorDefinition<OdometryConfig, OdometryPacket, OdometryMemory> = {
  traits: (_, { window }) => ({ observes: ['velocity'], observesTilting: true, cloneSpan: window + ODOMETRY_SPAN }),
  start: () => odometryStart,
  advice: {
    noiseKeys: ['noise', 'jitter'],
    unusable: 'Check that it sends whole poses. If they come less than once a second, raise estimator.window.',
  },
  egoMotion: odometryEgoMotion,
  intrinsics: scaleIntrinsics(),
  isScalable: true,
  createMemory: () => ({ ...createReadingQueue(), passed: 0, hasMissed: false }),
  create(updater, memory, { trace }) {
    const queue = queueing<OdometryPacket>(updater, memory, {
      read(packet) {
        const values = valuesOf(packet);
        return values && { values, variances: [] };
      },

      use(reading) {
        const { from, passed } = memory;
        const hasStart = from !== undefined && !updater.missed(from.t + updater.timeOffset);
        if (hasStart && reading.t - from.t < SHORTEST_SECONDS) return void memory.passed++;
        const outcome = hasStart ? fuseIncrement(updater, memory, trace, [from, reading]) : 'unused';
        Object.assign(memory, { from: reading, passed: 0 });
        updater.count(outcome, passed);
        return outcome;
      },
    });
    return {
      ...queue,
      get waiting() {
        return queue.waiting + memory.passed;
      },
      forget() {
        queue.forget?.();
        Object.assign(memory, { from: undefined, passed: 0 });
      },
      voteOnMotion: (since) => voteBySpeeds(trace, since, updater.filter.trajectory.now),
      findings: () => jumpFindings(updater, memory),
    };
  },
};
