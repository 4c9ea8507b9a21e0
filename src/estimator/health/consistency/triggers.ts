// Decides which sensors get a consistency test. While the filter fits every sensor, none does.
import { distance } from '../../../math/vec3.js';
import type { CheckInput } from '../check.js';
/** A sensor is tested for this many seconds after it was last suspect. */
const TESTING_SECONDS = 4;
const POOR_FIT = { innovation: 1.5, chance: 8, noiseFactor: 2, idleSeconds: 2 };
/** A filter may take a gyro in deg/s for a poor gyro. That shows as this many rad/s of bias, or this noise scale. */
const ABSURD_GYRO = { bias: 0.2, noise: 30 };
/** A gyro that is declared in deg/s, and reads this many rad/s after conversion, cannot really be in rad/s. */
const BEYOND_RADIANS = 0.1;
/** Before the start, tests are scheduled only this many seconds ahead, so that they end soon after a good start. */
const UNSTARTED_SECONDS = 0.5;

function isGyroSuspect({ context, life, consistency }: CheckInput): boolean {
  // A gyro that is wrongly declared in deg/s reads next to nothing, which a filter takes for a robot that hardly turns.
  if (context.statedImu.gyroUnit === 'deg/s') return consistency.log.fastest < BEYOND_RADIANS;
  const { gyroBias } = consistency.biases;
  return (
    distance(life.leader?.state.imu.gyroBias ?? gyroBias, gyroBias) > ABSURD_GYRO.bias ||
    context.memory.imuNoise.gyro.noiseScale.factor > ABSURD_GYRO.noise
  );
}

function isSuspect({ life, now, activities }: CheckInput, sensor: string): boolean {
  const { state, fusedAt } = activities[sensor];
  if (state === 'off' || state === 'silent') return false;
  const record = life.leader?.records[sensor];
  if (!record) return false;
  return (
    state === 'rejecting' ||
    now - fusedAt > POOR_FIT.idleSeconds ||
    record.counts.innovation > POOR_FIT.innovation + POOR_FIT.chance / record.counts.innovations ||
    record.noiseScale.factor > POOR_FIT.noiseFactor
  );
}

/** Returns whether any sensor is to be tested now. */
export function scheduleTests(input: CheckInput): boolean {
  const { context, life, consistency, now } = input;
  const isPending = Object.values(consistency.histories).some(({ fault }) => fault && !fault.blames);
  const areAllSuspect = isPending || isGyroSuspect(input);
  let isAnySuspect = false;
  for (const sensor of context.aidingNames) {
    const history = consistency.histories[sensor];
    const isSearched = consistency.repair?.sensor === sensor && consistency.repair.rivals.length === 1;
    if (areAllSuspect || isSearched || history.fault || isSuspect(input, sensor))
      history.suspectUntil = now + TESTING_SECONDS;
    else if (!life.leader && now > 0) history.suspectUntil = Math.max(history.suspectUntil, now + UNSTARTED_SECONDS);
    isAnySuspect ||= now <= history.suspectUntil;
  }
  return isAnySuspect;
}
