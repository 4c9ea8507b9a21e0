// Finds stamps that are too coarse, in another unit than seconds, or from another clock than the IMU's.
import { type Finding, rounded } from '../../context/finding.js';
import type { Check, CheckInput } from '../check.js';
import type { ClockMismatch } from '../sensor-activity.js';
import { causeOfDelay, offsetPatch } from './clock-repairs.js';
import { precisionFinding } from './stamp-precision.js';

const UNITS = { milliseconds: 1e3, microseconds: 1e6, nanoseconds: 1e9 };
const SLOW_STEPS = 10;
/** The period of a usual IMU in seconds, from which the unit of its stamps is guessed. */
const USUAL_PERIOD = 0.01;
const EVIDENCE = { packets: 3, seconds: 0.5 };
/** The network alone may deliver a packet this many seconds later than the window allows. */
const LONGEST_DELAY = 5;
/** A sensor that fits the filter may be this many seconds ahead of an IMU that is on a slower link. */
const LONGEST_LEAD = 2;
const POOR_FIT = 5;
/** Seconds by which a window should exceed the longest delay. */
const WINDOW_MARGIN = 0.5;

function unitFinding(sensor: string, factor: number, message: string, evidence: Finding['evidence']): Finding {
  const [unit, divisor] = Object.entries(UNITS).find(([, each]) => factor < each * Math.sqrt(1000)) ?? [
    'nanoseconds',
    1e9,
  ];
  const fix = `Send t in seconds, with its fraction: if these are ${unit}, divide them by ${divisor}.`;
  return { code: 'stamp_unit', sensor, message, evidence, fix };
}

function lateFinding(input: CheckInput, sensor: string, { delay, steady }: ClockMismatch): Finding {
  const { window } = input.context.settings;
  const message = `Packets of ${sensor} come ${rounded(delay)} s after their stamps, and the window is ${window} s.`;
  const finding = { code: 'too_late', sensor, message, evidence: { delay, window } } as const;
  const wanted = Math.ceil((steady?.most ?? delay) + WINDOW_MARGIN);
  if (causeOfDelay(input, sensor) !== 'link')
    return {
      ...finding,
      fix: `Either they take that long, which needs an estimator.window of ${wanted}, or its clock is behind; turns and changes of speed will tell which.`,
    };
  const fix = `Its stamps are right: send the packets sooner, or raise estimator.window to ${wanted}.`;
  return { ...finding, fix, patch: { estimator: { window: wanted } } };
}

function offsetFinding(input: CheckInput, sensor: string, { delay, steady }: ClockMismatch): Finding {
  const message = `The stamps of ${sensor} are ${Math.abs(delay).toFixed(2)} s ${delay > 0 ? 'behind' : 'ahead of'} the IMU's.`;
  const finding = { code: 'clock_offset', sensor, message, evidence: { offset: -delay } } as const;
  if (!steady || causeOfDelay(input, sensor) !== 'clock')
    return { ...finding, fix: 'Check that one clock stamps both, and that neither stream is held up on its way.' };
  const timeOffset = (input.life.calibrationOf(sensor).timeOffset.values[0] + steady.least).toFixed(2);
  const fix = `Stamp both by one clock, or set its timeOffset to ${timeOffset}, less the time that its packets take.`;
  return { ...finding, fix, patch: offsetPatch(input, steady.least) };
}

function mismatchFinding(input: CheckInput, sensor: string, mismatch: ClockMismatch): Finding | undefined {
  const { context, life, now, activities } = input;
  const { heardAt = now, state } = activities[sensor];
  const { delay } = mismatch;
  const seconds = heardAt - mismatch.since;
  if (mismatch.packets < EVIDENCE.packets || seconds < EVIDENCE.seconds || state === 'silent') return undefined;
  const factor = (mismatch.newest - mismatch.stamp) / seconds;
  if (factor > 100)
    return unitFinding(sensor, factor, `The stamps of ${sensor} run ${rounded(factor)} times as fast as the IMU's.`, {
      factor,
    });
  const { window } = context.settings;
  if (delay > 0 && state === 'fusing') return undefined;
  if (delay > 0) {
    const cause = causeOfDelay(input, sensor);
    const isLate = cause ? cause === 'link' : delay < window + LONGEST_DELAY;
    return (isLate ? lateFinding : offsetFinding)(input, sensor, mismatch);
  }
  const fitsPoorly = state === 'rejecting' || life.countsOf(sensor).innovation > POOR_FIT;
  if (!fitsPoorly && (state === 'fusing' || -delay < LONGEST_LEAD)) return undefined;
  return offsetFinding(input, sensor, mismatch);
}

export const checkClocks: Check = (input) => {
  const { context, activities, imu } = input;
  if (imu.slowSteps >= SLOW_STEPS) {
    const message = `The stamps of ${context.imuName} are ${rounded(imu.step)} s apart.`;
    return [unitFinding(context.imuName, imu.step / USUAL_PERIOD, message, { step: imu.step })];
  }
  const findings: Finding[] = [];
  for (const sensor in activities) {
    const { mismatch } = activities[sensor];
    const finding = precisionFinding(input, sensor) ?? (mismatch && mismatchFinding(input, sensor, mismatch));
    if (finding) findings.push(finding);
  }
  return findings;
};
