// Estimates time offsets, mounts and scales with wide priors, and proposes those that the rig has clearly wrong.
import { typeOf } from '../../estimator/sensors/index.js';
import { mul, transposedMul } from '../../math/mat3.js';
import { decimals, digits, inDegrees, mountRows } from '../../math/rounding.js';
import { fromRows, type Transform } from '../../math/se3.js';
import { exp, log } from '../../math/so3.js';
import { add, norm, sub, vec3 } from '../../math/vec3.js';
import { isDetermined, type Need, type ParameterEstimate, type SensorCalibration } from '../../protocol/calibration.js';
import { aidingSensors, sendsPackets } from '../../protocol/rig-sensors.js';
import type { Rig } from '../../protocol/rig.js';
import type { AidingConfig } from '../../protocol/sensors/index.js';
import { windowFor } from '../../protocol/window.js';
import { hasSpeedScale } from '../motion/hypothesis.js';
import type { Repair } from '../repair.js';
import type { Candidate, Selection } from '../trials/selection.js';

type Proposal = Omit<Candidate, 'sensor'>;

/** Wide enough for what the comparison of motions cannot see. */
const PRIOR_SIGMA = { rotation: 0.1, translation: 0.7, timeOffset: 0.2, scale: 0.1 };
/** An estimate is proposed if it is this many of its sigmas from the rig's value. */
const CLEAR_SIGMAS = 4;
/** Smaller changes are not worth a user's attention: in seconds, radians, metres and as a share. */
const LEAST = { timeOffset: 0.002, rotation: 0.005, translation: 0.02, scale: 0.005 };
/**
 * On real data a lever takes up errors of every kind, and so fits a little better even where the rig's is right. A new
 * one needs a large `gain`, or must be this many `sigmas` away.
 */
const LEVER = { gain: 0.3, sigmas: 12 };
/** Enough for an estimate that is beyond doubt. Tracks are fitted to the poses, so a shutter leaves little more in them. */
const SMALL_GAIN = 0.01;
const MOST_ROUNDS = 3;

const enabled = (rig: Rig): [string, AidingConfig][] => aidingSensors(rig).filter(([, config]) => config.enabled);

/** Timing alone, or all that a sensor can calibrate but a lens. */
type Scope = 'timing' | 'all';

/** Repairs that make the filter estimate more. They are for a trial, and are never kept. */
const opening = (rig: Rig, scope: Scope): Repair[] =>
  enabled(rig).map(([sensor, config]) => {
    const { timeOffset, scale, ...mount } = PRIOR_SIGMA;
    const hasScale = scope === 'all' && hasSpeedScale(config);
    const groups = [
      ...(sendsPackets(config) ? ['timeOffset'] : []),
      ...(config.type === 'camera' ? ['readoutTime'] : []),
      ...(scope === 'all' ? ['extrinsics'] : []),
      ...(hasScale ? ['intrinsics'] : []),
    ];
    const priorSigma = { timeOffset, ...(scope === 'all' && mount), ...(hasScale && { scale }) };
    return { sensor, keys: { calibrate: [...new Set([...config.calibrate, ...groups])], priorSigma }, evidence: '' };
  });

/** The changes of those values that the data has determined, and 0 for the others; undefined if none is clear. */
function clearChanges(
  estimate: ParameterEstimate,
  changes: readonly number[],
  least: (i: number) => number,
): number[] | undefined {
  const isKnown = (i: number): boolean => estimate.priors[i] > 0 && isDetermined(estimate, i);
  const isClear = (change: number, i: number): boolean =>
    isKnown(i) && Math.abs(change) > Math.max(CLEAR_SIGMAS * estimate.sigmas[i], least(i));
  return changes.some(isClear) ? changes.map((change, i) => (isKnown(i) ? change : 0)) : undefined;
}

/** @param isRepaired the rig's offset is an earlier estimate, which a later one replaces without further proof */
function timeOffsetOf(
  config: AidingConfig,
  { timeOffset }: SensorCalibration,
  rig: Rig,
  isRepaired: boolean,
): Proposal[] {
  const [[value], [sigma]] = [timeOffset.values, timeOffset.sigmas];
  const change = value - config.timeOffset;
  const isNews = isRepaired
    ? isDetermined(timeOffset, 0) && Math.abs(change) > Math.max(sigma / 2, LEAST.timeOffset)
    : clearChanges(timeOffset, [change], () => LEAST.timeOffset);
  if (!isNews) return [];
  const evidence = `The filter estimates ${decimals(value, 4)} ± ${digits(sigma, 1)} s.`;
  return [
    { keys: { timeOffset: decimals(value, 4) }, settings: windowFor(value, rig), evidence, isProven: isRepaired },
  ];
}

function readoutTimeOf(config: AidingConfig, { readoutTime }: SensorCalibration): Proposal[] {
  if (config.type !== 'camera' || !readoutTime) return [];
  const [[value], [sigma]] = [readoutTime.values, readoutTime.sigmas];
  if (!clearChanges(readoutTime, [value - (config.readoutTime ?? 0)], () => LEAST.timeOffset)) return [];
  const evidence = `Its last row is taken ${decimals(value, 4)} ± ${digits(sigma, 1)} s after its first, as by a rolling shutter.`;
  return [{ keys: { readoutTime: decimals(value, 4) }, evidence, leastGain: SMALL_GAIN }];
}

/** The mount turned, and the mount turned and moved. `isRepaired` is as for the time offset. */
function mountsOf(
  config: AidingConfig,
  { T_imu_sensor, rotation, translation }: SensorCalibration,
  isRepaired: boolean,
): Proposal[] {
  const [stated, found] = [config.T_imu_sensor, T_imu_sensor].map(fromRows);
  const turn = clearChanges(rotation, log(transposedMul(stated.R, found.R)), () => LEAST.rotation);
  const shift = clearChanges(translation, sub(found.p, stated.p), () => LEAST.translation);
  const isBeyondDoubt = shift?.some(
    (metres, i) => Math.abs(metres) > LEVER.sigmas * translation.sigmas[i] && metres !== 0,
  );
  const R = turn ? mul(stated.R, exp(vec3(turn))) : stated.R;
  const turned = turn ? [`turned by ${inDegrees(norm(vec3(turn)))}`] : [];
  const proposal = (mount: Transform, changes: string[]): Proposal => ({
    keys: { T_imu_sensor: mountRows(mount) },
    evidence: `The filter finds the mount ${changes.join(' and ')}.`,
  });
  const moved =
    shift && proposal({ R, p: add(stated.p, vec3(shift)) }, [...turned, `moved by ${digits(norm(vec3(shift)), 2)} m`]);
  return [
    ...(turn ? [{ ...proposal({ R, p: stated.p }, turned), isProven: isRepaired }] : []),
    ...(moved ? [{ ...moved, leastGain: isBeyondDoubt ? SMALL_GAIN : LEVER.gain }] : []),
  ];
}

function scalesOf(config: AidingConfig, { intrinsics }: SensorCalibration): Proposal[] {
  const calibratable = typeOf(config).intrinsics;
  if (!calibratable || !hasSpeedScale(config)) return [];
  const stated = calibratable.read(config).values;
  const changes = clearChanges(
    intrinsics,
    stated.map((value, i) => intrinsics.values[i] - value),
    (i) => LEAST.scale * stated[i],
  );
  if (!changes) return [];
  const values = stated.map((value, i) => digits(value + changes[i]));
  const estimates = changes.flatMap((change, i) =>
    change === 0 ? [] : `${intrinsics.names[i]} ${values[i]} ± ${digits(intrinsics.sigmas[i], 1)}`,
  );
  return [{ keys: calibratable.write(config, values), evidence: `The filter estimates ${estimates.join(', ')}.` }];
}

/** Resolves with whether a repair was kept, and with the motion that the estimates still lack. */
async function calibrateOnce(selection: Selection, scope: Scope): Promise<{ hasKept: boolean; needs: Need[] }> {
  const { rig, repairs } = selection;
  const count = repairs.length;
  const open = opening(rig, scope);
  if (!selection.allows(...open)) return { hasKept: false, needs: [] };
  const { sensors, needs } = (await selection.fit(...open)).calibration;
  const rivals = enabled(rig).flatMap(([sensor, config]) => {
    const estimates = sensors[sensor];
    const hasRepaired = (key: string): boolean => repairs.some((each) => each.sensor === sensor && key in each.keys);
    return [
      timeOffsetOf(config, estimates, rig, scope === 'timing' && hasRepaired('timeOffset')),
      readoutTimeOf(config, estimates),
      ...(scope === 'all'
        ? [mountsOf(config, estimates, hasRepaired('T_imu_sensor')), scalesOf(config, estimates)]
        : []),
    ].map((proposals) => proposals.map((proposal) => ({ sensor, ...proposal })));
  });
  await selection.keepEach(rivals.filter((each) => each.length > 0));
  return { hasKept: repairs.length > count, needs };
}

/** Timing goes first and last, and alone, since a lever can pass for an offset. Resolves with the motion that is missing. */
export async function repairCalibration(selection: Selection): Promise<Need[]> {
  await calibrateOnce(selection, 'timing');
  for (let round = 1; ; round++) {
    const { hasKept, needs } = await calibrateOnce(selection, 'all');
    if (hasKept && round < MOST_ROUNDS) continue;
    await calibrateOnce(selection, 'timing');
    return needs;
  }
}
