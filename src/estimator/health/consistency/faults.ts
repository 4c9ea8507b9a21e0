// Runs the consistency tests, and decides when a fault is found, when it is repaired, and whether the sensor or the IMU
// has it.
import { compose, invert } from '../../../math/se3.js';
import { ZERO } from '../../../math/vec3.js';
import { mountOf } from '../../fusion/calibration.js';
import { typeOf } from '../../sensors/index.js';
import type { CheckInput } from '../check.js';
import { AGREES, type ConsistencyTest, type FaultHypothesis, FITS } from './consistency-test.js';
import { findFault } from './fault-search.js';
import { type SensorHistory, testOf } from './history.js';
import { searchForRepair } from './repair-search.js';
import { weighTimeOffsets } from './timing.js';
import { isSpeedConfirmed, wrongSpeed } from './speed-ratio.js';
import { scheduleTests } from './triggers.js';

/** Seconds of increments in a test. The short span shows sooner that a fault has begun or ended. */
const SPAN = { long: 8, short: 4 };
const SECONDS_BETWEEN_TESTS = 0.55;
/** A wrong mount waits this many seconds for other sensors to show whether the IMU is the one that is turned. */
const BLAME_SECONDS = 3;
/**
 * The first motion seldom shows all of a mount, so the search is repeated `every` few seconds, `until` the fault is
 * this old.
 */
const REVIEW = { every: 3, until: 15 };
/** Seconds by which each fruitless search delays the next, so that a fault that fits no hypothesis costs little. */
const BACKOFF = { step: 0.07, most: 3 };
/** A wrong gyro unit with a misfit above this is reported without a second test. */
const GROSS_MISFIT = 5 * FITS;

const kindOf = ({ gyroScale, misreading }: FaultHypothesis): number | string =>
  misreading?.kind ?? (gyroScale ? 'gyro' : 'mount');

function isRepaired(hypothesis: FaultHypothesis, recent: ConsistencyTest, peers: ConsistencyTest[]): boolean {
  const isScale = hypothesis.misreading && recent.misreadings[hypothesis.misreading.kind].isScale;
  return recent.prefers({}, hypothesis) || (!!isScale && recent.misfit() < FITS && isSpeedConfirmed(recent, peers));
}

function searchForFault(
  input: CheckInput,
  history: SensorHistory,
  test: ConsistencyTest,
  peers: ConsistencyTest[],
): void {
  const { context, life, consistency, now } = input;
  const { fault } = history;
  const recent = test.seconds > SPAN.short + 1 ? testOf(consistency, context, test.sensor, SPAN.short) : test;
  if (fault && recent && isRepaired(fault.hypothesis, recent, peers)) {
    // Increments from before the repair would only bring the fault back.
    history.fault = undefined;
    history.increments = history.increments.filter(({ to }) => to > recent.increments[0].from);
    return;
  }
  if (fault?.blames) {
    const isYoung =
      fault.hypothesis.mount && now - fault.since < REVIEW.until && now - history.searchedAt > REVIEW.every;
    if (!isYoung && !test.beats(fault.misfit, test.misfit(fault.hypothesis))) return;
  }
  if (test.misfit() < AGREES) history.searches = 0;
  if (now - history.searchedAt < Math.min(history.searches * BACKOFF.step, BACKOFF.most)) return;
  history.searchedAt = now;
  const calibrated = mountOf(life.calibrationOf(test.sensor));
  const hypothesis =
    wrongSpeed(test, peers) ??
    findFault(test, context.statedImu, calibrated) ??
    (recent && recent !== test && !fault?.blames && test.misfit() > FITS
      ? findFault(recent, context.statedImu, calibrated)
      : undefined);
  history.searches = hypothesis ? 0 : history.searches + 1;
  if (!hypothesis) {
    if (!fault?.blames) history.fault = undefined;
    return;
  }
  const found = {
    hypothesis,
    misfit: Math.min(test.misfit(hypothesis), recent?.misfit(hypothesis) ?? Infinity),
  };
  if (fault && kindOf(hypothesis) === kindOf(fault.hypothesis)) Object.assign(fault, found);
  // A fault that has been reported is replaced only by a clearly better hypothesis.
  else if (!fault?.blames || test.prefers(hypothesis, fault.hypothesis)) history.fault = { ...found, since: now };
}

/** Whether the IMU, and not a sensor, is mounted wrongly; 'open' while the other sensors cannot tell yet. */
function isImuTurned(input: CheckInput, tests: ConsistencyTest[]): boolean | 'open' {
  const { context, consistency } = input;
  const others = context.aiding.filter(
    ([name, config]) =>
      !typeOf(config).mountPart?.(config) && !['off', 'silent'].includes(input.activities[name].state),
  );
  // Sensors of one type often share a mistake in their mounts, so it takes two types to blame the IMU.
  if (new Set(others.map(([, { type }]) => type)).size < 2) return false;
  const bodyTests = tests.filter(({ isInWorld }) => !isInWorld);
  const turns = bodyTests.flatMap(({ sensor, mount }) => {
    const truth = consistency.histories[sensor].fault?.hypothesis.mount;
    return truth ? [compose(truth, invert(mount))] : [];
  });
  const views = turns.map((turn) =>
    bodyTests.map((test) => {
      const misfit = test.misfit({ mount: compose({ R: turn.R, p: ZERO }, test.mount) });
      const stated = test.misfit();
      return {
        type: test.config.type,
        agrees: test.beats(misfit, stated),
        refuses: test.beats(stated, misfit),
        misfit,
      };
    }),
  );
  const isShared = (view: (typeof views)[number]): boolean =>
    view.every(({ misfit }) => misfit < FITS) &&
    new Set(view.filter(({ agrees }) => agrees).map(({ type }) => type)).size > 1;
  if (views.some(isShared)) return true;
  const isRefuted = views.length > 0 && views.every((view) => view.some(({ refuses }) => refuses));
  return isRefuted ? false : 'open';
}

export function updateFaults(input: CheckInput): void {
  const { context, consistency, now, activities } = input;
  const isAnySuspect = scheduleTests(input);
  if (!isAnySuspect || now - consistency.testedAt < SECONDS_BETWEEN_TESTS) return;
  consistency.testedAt = now;
  const histories = context.aidingNames.map((sensor) => [sensor, consistency.histories[sensor]] as const);

  const tests = histories.flatMap(([sensor]) => {
    const { state, mismatch } = activities[sensor];
    const isMistimed = mismatch && state !== 'fusing';
    return state === 'off' || isMistimed ? [] : (testOf(consistency, context, sensor, SPAN.long) ?? []);
  });
  for (const test of tests) {
    const history = consistency.histories[test.sensor];
    // A sensor in the wrong unit may lead the filter, so that only the other sensors seem suspect.
    if (now <= history.suspectUntil || wrongSpeed(test, tests)) searchForFault(input, history, test, tests);
  }

  for (const [sensor, history] of histories) {
    const { fault } = history;
    if (!fault || fault.blames) continue;
    const test = tests.find((each) => each.sensor === sensor);
    if (fault.since === now && !(fault.hypothesis.gyroScale && test && test.misfit() > GROSS_MISFIT)) continue;
    if (!test) history.fault = undefined;
    else if (fault.hypothesis.gyroScale) fault.blames = 'imu';
    else {
      const isTurned = isImuTurned(input, tests);
      if (isTurned === true) fault.blames = 'imu';
      else if (!isTurned || now - fault.since >= BLAME_SECONDS || !fault.hypothesis.mount) fault.blames = 'sensor';
    }
  }
  searchForRepair(input, tests);
  for (const test of tests) weighTimeOffsets(input, test);
}
