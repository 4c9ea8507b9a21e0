// From a recording and a rig to the repairs with which the rig explains the recording. It uses no truth.
import { endOfBin, type ImuLog } from '../estimator/health/consistency/imu-log.js';
import { typeOf } from '../estimator/sensors/index.js';
import { aidingSensors } from '../protocol/rig-sensors.js';
import { parseRig, type Rig, type RigInput } from '../protocol/rig.js';
import { openRecording } from '../recordings/index.js';
import { compareMotion } from './motion/compare-motion.js';
import { ImuRecord, type Span } from './motion/imu-motion.js';
import { Progress } from './progress.js';
import { repairCalibration } from './refine/calibrate.js';
import { repairNoises } from './refine/noises.js';
import { repairConflicts } from './refine/variants.js';
import { parseRepaired, type Repair } from './repair.js';
import { joinImuTopics, repairAccelUnit, repairStamps } from './streams/imu-repairs.js';
import { firstMotion, logOf, noiseDensity, readImu, showsMotion } from './streams/imu-samples.js';
import { contextOf, firstPlace, readSensors } from './streams/sensor-data.js';
import { sensorRepairs } from './streams/sensor-repairs.js';
import type { Fit } from './trials/fit.js';
import { Selection } from './trials/selection.js';
import { Trials } from './trials/trials.js';
import { unshownBy } from './unshown.js';

export interface TuneOptions {
  /** Worker threads, by default one for each core. With 0, the trials run in this thread, whose code may be warm. */
  threads?: number;
  /** Called with the share of the work that is done, from 0 to 1. */
  onProgress?: (share: number) => void;
}

export type Tuning =
  | {
      /** Why the recording cannot show what is wrong. Nothing is repaired. */
      lack: string;
      repairs: [];
    }
  | {
      lack?: undefined;
      repairs: Repair[];
      before: Fit;
      after: Fit;
      /** The seconds that were used, from the IMU's first sample on. */
      span: Span;
      /** The number of rigs that the estimator was run with. */
      trials: number;
      /** What the recording could not show, each with the motion that would. */
      unshown: string[];
    };

/** The seconds of motion that are used: at least, at most, and at most with a camera or a LiDAR. */
const SECONDS = { least: 8, most: 900, heavy: 120 };
const HOW_TO_RECORD = 'Record a minute in which the robot turns both ways, speeds up and brakes.';

function spanOf(log: ImuLog, rig: Rig): Span {
  const isHeavy = aidingSensors(rig).some(([, config]) => config.enabled && typeOf(config).hasLargePackets);
  const from = firstMotion(log);
  return [from, Math.min(from + (isHeavy ? SECONDS.heavy : SECONDS.most), endOfBin(log, log.count - 1))];
}

function lackOf(log: ImuLog, rig: Rig): string | undefined {
  if (!aidingSensors(rig).some(([, { enabled }]) => enabled))
    return 'The rig has no sensor to compare the IMU with. Add one, or switch one on.';
  if (log.count > 0 && !showsMotion(log)) return `The IMU shows no turn and no change of speed. ${HOW_TO_RECORD}`;
  const [from, to] = log.count > 0 ? spanOf(log, rig) : [0, 0];
  return to - from < SECONDS.least
    ? `The recording has under ${SECONDS.least} s of motion. ${HOW_TO_RECORD}`
    : undefined;
}

/** Throws an InputError for a bad rig or recording. */
export async function tune(place: string, stated: RigInput, options: TuneOptions = {}): Promise<Tuning> {
  const progress = new Progress(options.onProgress);
  const recording = openRecording(place);
  progress.begin(0.1, 1);
  const proposed = await joinImuTopics(recording, parseRig(stated));
  const readable = parseRepaired(stated, proposed);
  const samples = await readImu(recording, readable);
  const log = logOf(samples);
  const lack = lackOf(log, readable);
  if (lack !== undefined) return { lack, repairs: [] };
  const span = spanOf(log, readable);
  const data = await readSensors(place, recording, readable, span[1]);
  proposed.push(
    ...repairAccelUnit(samples, readable),
    ...repairStamps(samples, readable),
    ...sensorRepairs(data, readable),
  );

  const trials = new Trials({ place, span }, options.threads, () => progress.step());
  try {
    const selection = new Selection(stated, trials);
    // This trial runs on a worker while the motions are compared here.
    const before = selection.fit();
    progress.begin(0.25, 2);
    const rig = parseRepaired(stated, proposed);
    const motion = compareMotion(
      data,
      new ImuRecord(samples, log, span[1], rig),
      contextOf(rig, firstPlace(rig, data)),
    );
    progress.begin(0.45, 5);
    await selection.keepTogether([...proposed, ...motion.repairs]);
    await repairConflicts(selection, motion);
    progress.begin(0.8, 8);
    let needs = await repairCalibration(selection);
    progress.begin(1, 8);
    const calibrated = selection.repairs.length;
    await repairNoises(selection, { gyro: noiseDensity(log, 'gyro'), accel: noiseDensity(log, 'accel') });
    // Estimates that were made under a wrong noise were weighed wrongly.
    if (selection.repairs.length > calibrated) needs = await repairCalibration(selection);
    return {
      repairs: selection.repairs,
      before: await before,
      after: await selection.fit(),
      span: [span[0] - endOfBin(log, 0), span[1] - endOfBin(log, 0)],
      trials: trials.count,
      unshown: unshownBy(selection.rig, motion, needs),
    };
  } finally {
    await trials.close();
  }
}
