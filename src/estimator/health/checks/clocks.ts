// Stamps in another unit, or from another clock.
import { type Check, type Finding, rounded, type Scene } from '../finding.js';
import type { Astray } from '../watch.js';

const UNITS = { milliseconds: 1e3, microseconds: 1e6, nanoseconds: 1e9 };
const SLOW_STEPS = 10;
/** Seconds; the period of a usual IMU, for guessing its unit. */
const USUAL_PERIOD = 0.01;
const EVIDENCE = { packets: 3, seconds: 0.5 };
/** Seconds. A packet may be this much later than the window through the network alone. */
const LONGEST_DELAY = 5;
/** Seconds ahead that an IMU on a slower link explains, as long as the sensor fits. */
const LONGEST_LEAD = 2;
const POOR_FIT = 5;

function unitFinding(sensor: string, factor: number, message: string, evidence: Finding['evidence']): Finding {
  const [unit, divisor] = Object.entries(UNITS).find(([, each]) => factor < each * Math.sqrt(1000)) ?? [
    'nanoseconds',
    1e9,
  ];
  const fix = `Send t in seconds, with its fraction: if these are ${unit}, divide them by ${divisor}.`;
  return { code: 'stamp_unit', sensor, message, evidence, fix };
}

function astrayFinding({ session, life, now, watches }: Scene, sensor: string, astray: Astray): Finding | undefined {
  const { heardAt = now, state } = watches[sensor];
  const { delay } = astray;
  const seconds = heardAt - astray.since;
  if (astray.packets < EVIDENCE.packets || seconds < EVIDENCE.seconds || state === 'silent') return undefined;
  const factor = (astray.newest - astray.stamp) / seconds;
  if (factor > 100)
    return unitFinding(sensor, factor, `The stamps of ${sensor} run ${rounded(factor)} times as fast as the IMU's.`, {
      factor,
    });
  const { window } = session.settings;
  if (delay > 0 && state === 'fusing') return undefined;
  if (delay > 0 && delay < window + LONGEST_DELAY) {
    const message = `Packets of ${sensor} come ${rounded(delay)} s after their stamps, and the window is ${window} s.`;
    const fix = `Send them sooner or raise estimator.window to ${Math.ceil(delay + 0.5)}, or correct its timeOffset if its clock is behind.`;
    return { code: 'too_late', sensor, message, evidence: { delay, window }, fix };
  }
  const fitsPoorly = state === 'rejecting' || life.tallyOf(sensor).innovation > POOR_FIT;
  if (delay < 0 && !fitsPoorly && (state === 'fusing' || -delay < LONGEST_LEAD)) return undefined;
  const timeOffset = (life.calibrationOf(sensor).timeOffset.values[0] + delay).toFixed(2);
  const message = `The stamps of ${sensor} are ${Math.abs(delay).toFixed(2)} s ${delay > 0 ? 'behind' : 'ahead of'} the IMU's.`;
  const fix = `Stamp both by one clock, or set its timeOffset to ${timeOffset}, less the time that its packets take.`;
  return { code: 'clock_offset', sensor, message, evidence: { offset: -delay }, fix };
}

export const checkClocks: Check = (scene) => {
  const { session, watches, imu } = scene;
  if (imu.slowSteps >= SLOW_STEPS) {
    const message = `The stamps of ${session.imuName} are ${rounded(imu.step)} s apart.`;
    return [unitFinding(session.imuName, imu.step / USUAL_PERIOD, message, { step: imu.step })];
  }
  return Object.entries(watches).flatMap(
    ([sensor, { astray }]) => (astray && astrayFinding(scene, sensor, astray)) ?? [],
  );
};
