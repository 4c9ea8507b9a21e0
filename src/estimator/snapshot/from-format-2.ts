// Format 3 gave the stored keys the names of their types, and added the fault isolation's memory.
import { parseRig, sensorsOfType } from '../../protocol/rig.js';
import { flattenImuLog, flattenPath, flattenStamps, settleTransition, unshareVectors } from './flatten-format-2.js';

/** Any object of the stored tree. Keys that are named after sensors are reached through `valuesOf`, and never renamed. */
interface Stored {
  [key: string]: Stored;
}

const valuesOf = (collection: unknown): Stored[] =>
  collection instanceof Map
    ? [...(collection as Map<unknown, Stored>).values()]
    : Object.values((collection ?? {}) as Stored);

/** @param names each old key's new name */
function rename(object: Stored | undefined, names: Record<string, string>): void {
  for (const [from, to] of Object.entries(names)) {
    if (!object || !Object.hasOwn(object, from)) continue;
    object[to] = object[from];
    delete object[from];
  }
}

/** A sensor's memory is known by its keys: `worlds` belongs to scans, and `tracks` to images. */
function migrateSensor(memory: Stored | null): void {
  if (!memory?.feeds) return;
  rename(memory, { feeds: 'streams', worlds: 'maps' });
  for (const map of valuesOf(memory.maps)) rename(map, { anchor: 'mapFrame' });
  const streams = valuesOf(memory.streams);
  for (const stream of streams) {
    rename(stream, { suspicion: 'selfMatch', bend: 'curvature' });
    rename(stream.disparity, { said: 'vote' });
    rename(stream.disparity?.vote, { verdict: 'motion' });
  }
  const frames = [...streams.map(({ open }) => open), ...valuesOf(memory.tracks).map(({ frames }) => frames)];
  for (const frame of frames.flatMap(valuesOf)) rename(frame, { fate: 'outcome' });
}

function migrateFilter(filter: Stored): void {
  rename(filter, { standing: 'status', ports: 'records', anchor: 'alignment', rest: 'standstill' });
  rename(filter.status, { anchored: 'isAligned', isGuess: 'isYawHypothesis' });
  for (const key of ['doubts', 'pace']) delete filter.status[key];
  Object.assign(filter.status, { isGiven: false, probationUntil: 0, screensImu: false, events: [], jumps: 0 });
  rename(filter.trajectory, { agitations: 'intensities' });
  rename(filter.trajectory.state, { anchors: 'fixedPoses', held: 'frozen' });
  unshareVectors(filter.trajectory.meter);
  flattenPath(filter.trajectory);
  settleTransition(filter.trajectory.state);
  rename(filter.standstill, { quiet: 'imuMotion' });
  unshareVectors(filter.standstill.imuMotion);
  rename(filter.standstill.hold, {
    berth: 'parkedPose',
    pin: 'reportedPosition',
    doubt: 'addedVariance',
    vouchedAt: 'votedAt',
    look: 'voteSeconds',
  });
  for (const record of valuesOf(filter.records)) {
    rename(record, { tally: 'counts', weighing: 'noiseScale' });
    for (const key of ['sight', 'streak', 'discord', 'outsideSince']) delete record[key];
    Object.assign(record, { parameters: {}, agreements: {} });
  }
  valuesOf(filter.sensors).forEach(migrateSensor);
}

function migrateMonitor(monitor: Stored): void {
  rename(monitor, { watches: 'activities', audit: 'consistency', cases: 'diagnoses' });
  for (const activity of valuesOf(monitor.activities)) {
    rename(activity, { astray: 'mismatch' });
    // Format 3 leaves out the reasons for which no packet was dropped.
    for (const counts of [activity.seen, activity.refused])
      for (const [reason, count] of Object.entries<unknown>(counts)) if (count === 0) delete counts[reason];
  }
  rename(monitor.consistency, { dossiers: 'histories', heardAt: 'testedAt' });
  flattenImuLog(monitor.consistency.log);
  for (const history of valuesOf(monitor.consistency.histories)) {
    rename(history, { held: 'previous', strides: 'increments', verdict: 'fault', doubtedUntil: 'suspectUntil' });
    rename(history.fault, { theory: 'hypothesis' });
  }
}

/** The calibration of an IMU whose readings are taken as they are. */
function imuCalibration(): object {
  const fixed = (names: string[], value: number, isRotation = false): object => {
    const zeros = names.map(() => 0);
    return { names, values: names.map(() => value), isRotation, prior: zeros, sigmas: zeros };
  };
  return {
    rotation: fixed(['x', 'y', 'z'], 0, true),
    translation: fixed(['x', 'y', 'z'], 0),
    timeOffset: fixed(['timeOffset'], 0),
    intrinsics: fixed(['gyroScaleX', 'gyroScaleY', 'gyroScaleZ', 'accelScaleX', 'accelScaleY', 'accelScaleZ'], 1),
  };
}

export function fromFormat2(memory: Stored): void {
  rename(memory, { session: 'context', leaps: 'stampOutliers' });
  const { context, life } = memory;
  // Parsing gives the rig's newer keys their defaults. The consistency tests' rig must stay the same object.
  const rig = parseRig(context.rig);
  if (memory.monitor.audit.rig === context.rig) Object.assign(memory.monitor.audit, { rig });
  const channel = (): object => ({
    last: [0, 0, 0],
    run: 0,
    previousRun: 0,
    change: [0, 0, 0],
    reversals: 0,
    mean: [0, 0, 0],
    spread: 0,
    seconds: 0,
  });
  const repeats = Object.keys(life.calibrations).map(
    (name) => [name, { checksum: NaN, since: NaN, until: NaN, previousSeconds: NaN }] as const,
  );
  Object.assign(context, {
    rig,
    imuScreen: { gyro: channel(), accel: channel() },
    repeats: Object.fromEntries(repeats),
    misconfigured: new Set(),
  });
  for (const each of [context.imuNoise.gyro, context.imuNoise.accel])
    [each, each.samples, each.means].forEach(unshareVectors);
  valuesOf(context.arrivals).forEach(flattenStamps);
  flattenPath(memory.images.gyro);
  Object.assign(life, {
    isolation: { checkpoints: [], reviewedAt: 0, nextTrialAt: 0, pause: 0, isUnexplained: false },
    suspects: [],
  });
  for (const channel of [context.imuNoise.gyro, context.imuNoise.accel]) rename(channel, { weighing: 'noiseScale' });
  rename(memory.imuOrder, { held: 'queue', suspects: 'outliers' });
  rename(memory.images, { held: 'queue' });
  rename(memory.jumps, { shown: 'published' });
  rename(life, { tallies: 'packetCounts' });
  const [[imuName]] = sensorsOfType(rig, 'imu');
  Object.assign(life.calibrations, { [imuName]: imuCalibration() });
  valuesOf(life.filters).forEach(migrateFilter);
  migrateMonitor(memory.monitor);
}
