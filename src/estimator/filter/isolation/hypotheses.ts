// The explanations that are tried for a disagreement.
import type { AidingConfig } from '../../../protocol/sensors/index.js';
import { periodOf } from '../../context/arrivals.js';
import { isRepeating } from '../../context/repeats.js';
import { boundsDrift, notices } from '../../context/sensor-traits.js';
import {
  agreementOf,
  backedAt,
  isBacked,
  isExcluded,
  isLeftOut,
  mainSourceOf,
  markedAt,
  sensorsWithDatum,
  sinceOf,
  type Source,
  sourcesOf,
} from '../../fusion/faults/sources.js';
import { adviceOf, typeOf } from '../../sensors/index.js';
import type { Filter } from '../filter.js';

export interface Hypothesis {
  /** How unlikely it is, in the unit of the evidence: seconds of disagreement. */
  cost: number;
  /** These sources are wrong. */
  exclude?: Source[];
  /** The IMU readings that the screen has marked are wrong. */
  screenImu?: boolean;
  /** This sensor's scale is wrong. */
  rescale?: string;
  /** This sensor's lever is wrong. */
  wrongLever?: string;
  /** These sources are right: as the filter stands, after inflating its covariance, or after aligning it anew. */
  admit?: { sources: Source[]; by: 'trial' | 'inflation' | 'alignment' };
  /** The filter's time before which the hypothesis is not adopted, however well it fits. */
  notBefore?: number;
}

/** Costs of exclusions. A sensor that can slip is wrong more often than any other, and a part of a sensor fails sooner than the whole. */
const COST = { sensor: 1, slipping: 0.7, heading: 0.45, part: 0.5, discredited: 0.3, imu: 0.3, group: 0.1 };
/** An explanation that keeps a source is this much cheaper than leaving the source out. */
const SAVING = { trial: 0.35, lever: 0.4, rescale: 0.35, inflation: 0.3, alignment: 0.25, withAnotherFault: 0.22 };
/** A disagreement that lasts more than this many seconds is not a slip. */
export const LONGEST_SLIP = 5;
/** Nothing can tell a lift or a spin from a wrong filter when no other sensor sees it, so it gets this many times as long to pass. */
const PATIENCE_WITHOUT_PROOF = 3;
/** A source must fit for this many seconds and periods after it is admitted. */
const PROBATION = { seconds: 1.2, periods: 3 };
/** Seconds by which a bad IMU reading may precede the disagreement that it causes. */
const IMU_LEAD = 3;
/** A filter that is younger than this many seconds may have started wrongly. */
export const YOUNG_SECONDS = 4;
const MOST_HYPOTHESES = { realignments: 2, others: 7 };

export const configOf = ({ context }: Filter, sensor: string): AidingConfig =>
  context.rig.sensors[sensor] as AidingConfig;
const isMain = (filter: Filter, { sensor, state }: Source): boolean => filter.context.mainStateOf(sensor) === state;

/** Whether a sensor's own stream speaks against it, so that the filter is never changed to fit it. */
export function isUnbelievable(filter: Filter, sensor: string): boolean {
  const { context, trajectory } = filter;
  if (context.memory.misconfigured.has(sensor)) return true;
  if (!isRepeating(context.memory.repeats[sensor])) return false;
  // A constant velocity may be true, as on a parked robot whose filter has gone wrong.
  const source = mainSourceOf(filter, sensor);
  const seconds = trajectory.now - sinceOf(filter, source);
  return (
    source.state !== 'velocity' ||
    seconds < PATIENCE_WITHOUT_PROOF * context.settings.recoverAfter ||
    isBacked(filter, source)
  );
}

export function exclusionCost(filter: Filter, source: Source): number {
  if (!isMain(filter, source)) return COST.part;
  if (isUnbelievable(filter, source.sensor)) return COST.discredited;
  return adviceOf(configOf(filter, source.sensor)).slip || source.state === 'constraint' ? COST.slipping : COST.sensor;
}

/** The sources that could be the cause if `complainant` is not: those that notice its errors, or whose errors it notices. */
const suspectsFor = (filter: Filter, complainant: Source): Source[] =>
  sourcesOf(filter).filter(
    (source) =>
      !agreementOf(filter, source).exclusion &&
      (source.sensor === complainant.sensor
        ? source.state === complainant.state || isMain(filter, source)
        : (isMain(filter, source) || source.state === complainant.state) &&
          (notices({ observes: [source.state] }, complainant.state) ||
            notices({ observes: [complainant.state] }, source.state) ||
            (source.state === 'heading' && notices(filter.context.traitsOf(complainant.sensor), 'heading')))),
  );

/** Sensors that share their memory often fail together, as two cameras do in the dark. */
function groupOf(filter: Filter, source: Source): Source[] {
  const config = configOf(filter, source.sensor);
  if (!typeOf(config).sharesMemory) return [source];
  return filter.context.aiding.flatMap(([sensor, { type, enabled }]) =>
    type === config.type && enabled ? [{ ...source, sensor }] : [],
  );
}

/**
 * Whether leaving a source out would leave the IMU alone, though it neither slips nor shows a fault of its own. Such a
 * fork disagrees with nothing, which is no evidence that it is right, so the gate decides instead.
 */
const isUntestable = (filter: Filter, source: Source): boolean =>
  exclusionCost(filter, source) === COST.sensor &&
  sourcesOf(filter).every(
    (other) => other.sensor === source.sensor || isLeftOut(filter, other) || !boundsDrift({ observes: [other.state] }),
  );

function exclusionsOf(filter: Filter, source: Source): Hypothesis[] {
  if (isUntestable(filter, source)) return [];
  const [cost, group] = [exclusionCost(filter, source), groupOf(filter, source)];
  if (group.length === 1) return [{ cost, exclude: group }];
  // The members of a group disagree together, so only the forks can tell which is faulty, and they need time for that.
  const notBefore = filter.trajectory.now + PROBATION.seconds;
  return [
    { cost, exclude: [source], notBefore },
    { cost: cost + COST.group, exclude: group, notBefore },
  ];
}

/** When a disagreement has lasted too long for a slip. One that began with the filter has no such excuse. */
const slipEndOf = ({ status }: Filter, since: number): number =>
  since + (status.isGiven || since > YOUNG_SECONDS ? LONGEST_SLIP : since);

const canRescale = (filter: Filter, source: Source): boolean =>
  filter.context.settings.autoCalibrate &&
  isMain(filter, source) &&
  typeOf(configOf(filter, source.sensor)).isScalable === true &&
  !isRepeating(filter.context.memory.repeats[source.sensor]) &&
  !isUnbelievable(filter, source.sensor);

/** A sole aid that disagrees only in turns has a wrong lever. Beside a second aid, leaving it out in turns does as well. */
const mayHaveWrongLever = (filter: Filter, source: Source): boolean =>
  source.state === 'velocity' &&
  !filter.status.wrongLever &&
  !sourcesOf(filter).some((other) => isLeftOut(filter, other)) &&
  !typeOf(configOf(filter, source.sensor)).hasLargePackets &&
  isUntestable(filter, source);

/** The hypotheses under which a source is right and the filter wrong, or another sensor wrong. */
function admissionsOf(filter: Filter, source: Source): Hypothesis[] {
  const { context, trajectory, status } = filter;
  const { sensor, state } = source;
  const { exclusion, support } = agreementOf(filter, source);
  const isPosition = state === 'horizontalPosition';
  if (
    isUnbelievable(filter, sensor) ||
    context.traitsOf(sensor).hasDatum ||
    (isPosition && !status.isAligned) ||
    (!isMain(filter, source) && isExcluded(filter, sensor))
  )
    return [];
  const { hasLargePackets } = typeOf(configOf(filter, sensor));
  const [cost, since, sources] = [exclusionCost(filter, source), sinceOf(filter, source), groupOf(filter, source)];
  const proven =
    trajectory.now + Math.max(PROBATION.seconds, PROBATION.periods * (periodOf(context.memory.arrivals[sensor]) ?? 0));
  const own = sources.map((each) => each.sensor);
  const lastBacked = backedAt(filter, state, own);
  // A sensor with a datum delays the belief in a height, but cannot rule it out: it measures only changes.
  const vouchedAt = backedAt(filter, state, [...own, ...sensorsWithDatum(filter)]);
  const patience = Math.min(
    lastBacked > vouchedAt ? Infinity : support,
    context.settings.recoverAfter * (isPosition || hasLargePackets ? 1 : PATIENCE_WITHOUT_PROOF),
  );
  const notBefore = Math.max(proven, Math.max(since, lastBacked) + patience);
  const believed: Hypothesis = { cost: cost - SAVING.inflation, admit: { sources, by: 'inflation' }, notBefore };
  const isBackedNow = vouchedAt > trajectory.now - context.settings.recoverAfter / 2;
  const hypotheses = isBackedNow ? [] : [believed];
  if (!exclusion) return hypotheses;
  const admit = { sources, by: 'trial' } as const;
  if (hasLargePackets) hypotheses.push({ cost: cost - SAVING.trial, admit, notBefore: proven });
  // Of a group that was left out together, only one may be faulty.
  if (sources.length > 1)
    hypotheses.push({
      cost: cost - SAVING.trial + COST.group,
      admit: { ...admit, sources: [source] },
      notBefore: proven,
    });
  if (isBackedNow && canRescale(filter, source))
    hypotheses.push({
      cost: cost - SAVING.rescale,
      admit,
      rescale: sensor,
      notBefore: Math.max(proven, slipEndOf(filter, since)),
    });
  if (!isPosition || isBackedNow) return hypotheses;
  hypotheses.push({ cost: cost - SAVING.alignment, admit: { sources, by: 'alignment' }, notBefore });
  // The wrong sensor may have been left out: the one that the filter follows may be the faulty one.
  for (const other of suspectsFor(filter, source).filter((each) => each.state === 'velocity')) {
    const explained = { ...believed, cost: cost - SAVING.withAnotherFault };
    hypotheses.push(
      canRescale(filter, other) ? { ...explained, rescale: other.sensor } : { ...explained, exclude: [other] },
    );
    if (canRescale(filter, other)) hypotheses.push({ ...explained, cost: explained.cost + 0.01, exclude: [other] });
  }
  return hypotheses;
}

/**
 * A heading that is off by a large angle has turned the whole estimate, and only positions show that, once the robot moves.
 * No linear update can turn it back, so the fork leaves that sensor out and aligns to the positions anew.
 */
function realignmentsOf(filter: Filter, complainants: Source[]): Hypothesis[] {
  const { context, status } = filter;
  const sources = sourcesOf(filter).filter((source) => isMain(filter, source));
  const positions = sources.filter(
    ({ sensor, state }) => state === 'horizontalPosition' && !isUnbelievable(filter, sensor),
  );
  const isMotionDoubted = complainants.some(({ state }) => boundsDrift({ observes: [state] }));
  const notBefore = filter.trajectory.now + PROBATION.seconds;
  if (!status.isAligned || positions.length === 0 || !isMotionDoubted) return [];
  return sources
    .filter((source) => source.state !== 'horizontalPosition' && !isLeftOut(filter, source))
    .filter(({ sensor }) => context.traitsOf(sensor).observes.includes('heading'))
    .map((source) => ({
      cost: COST.heading,
      exclude: [source],
      admit: { sources: positions, by: 'alignment' },
      notBefore,
    }));
}

/**
 * Whether only positions disagree with a young filter that was aligned to them. They may just scatter more than they
 * state, which the adaptive weights take a few seconds to learn.
 */
export const isLearningNoise = (filter: Filter, complainants: Source[]): boolean =>
  filter.trajectory.now < YOUNG_SECONDS &&
  !filter.status.isGiven &&
  filter.context.memory.misconfigured.size === 0 &&
  complainants.every(
    ({ sensor }) => filter.context.mainStateOf(sensor) === 'horizontalPosition' && !isUnbelievable(filter, sensor),
  );

/** @param complainants the sources that disagree with the filter */
export function hypothesesFor(filter: Filter, complainants: Source[]): Hypothesis[] {
  const { status } = filter;
  const fused = complainants.filter((source) => !agreementOf(filter, source).exclusion);
  const hypotheses: Hypothesis[] = [];
  const since = Math.min(filter.trajectory.now, ...fused.map((source) => sinceOf(filter, source)));
  if (!status.screensImu && markedAt(filter) > since - IMU_LEAD) hypotheses.push({ cost: COST.imu, screenImu: true });
  const wholes = fused.filter(
    (source) => isMain(filter, source) && (status.isAligned || source.state !== 'horizontalPosition'),
  );
  if (wholes.length > 1) hypotheses.push({ cost: COST.sensor * wholes.length, exclude: wholes });
  for (const source of fused.flatMap((each) => [each, ...suspectsFor(filter, each)])) {
    // Fixes that are not fused yet cannot have misled the filter.
    if (source.state === 'horizontalPosition' && !status.isAligned) continue;
    hypotheses.push(...exclusionsOf(filter, source));
    if (mayHaveWrongLever(filter, source))
      hypotheses.push({ cost: COST.sensor - SAVING.lever, wrongLever: source.sensor });
    if (!canRescale(filter, source)) continue;
    const isCompared = isBacked(filter, source) || complainants.some(({ state }) => state === 'horizontalPosition');
    // The IMU alone shows a scale only where it changes, and the readings from before that change must not set it.
    if (!isCompared && since < YOUNG_SECONDS) continue;
    hypotheses.push({
      cost: exclusionCost(filter, source) - SAVING.rescale,
      rescale: source.sensor,
      notBefore: slipEndOf(filter, since),
      ...(!isCompared && { admit: { sources: [source], by: 'trial' } }),
    });
  }
  hypotheses.push(...(fused.length > 0 ? fused : complainants).flatMap((source) => admissionsOf(filter, source)));
  const distinct = new Map(
    hypotheses.map((each) => [
      JSON.stringify([each.exclude, each.rescale, each.admit, each.screenImu, each.wrongLever]),
      each,
    ]),
  );
  const realignments = realignmentsOf(filter, complainants).slice(0, MOST_HYPOTHESES.realignments);
  return [...realignments, ...[...distinct.values()].slice(0, MOST_HYPOTHESES.others)];
}
