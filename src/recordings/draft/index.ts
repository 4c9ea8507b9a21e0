// Drafts a rig from a recording, from Kalibr's files, or from both.
import fs from 'node:fs';
import path from 'node:path';
import { InputError } from '../../protocol/input-error.js';
import { parseRig, type RigInput } from '../../protocol/rig.js';
import { isFolder, within } from '../files.js';
import { readKalibr } from '../kalibr/read.js';
import { findKittiDrive } from '../kitti/drive.js';
import { openRecording } from '../open.js';
import { RIG_FILES } from '../plain/layout.js';
import { checkRunnable } from '../receiver/recording.js';
import { openBag } from '../ros/bag.js';
import { isBag } from '../ros/storage/formats.js';
import { surveyBag } from './bag-survey.js';
import { surveyFolder } from './folder-survey.js';
import { draftOfRig } from './from-rig.js';
import { draftOfSurvey } from './from-survey.js';
import { guessNoises } from './imu.js';
import { renderDraft } from './render.js';
import { addSensor, type Draft, type SensorDraft } from './sensor-draft.js';
import { applyKalibr } from './with-kalibr.js';

export interface DraftedRig {
  yaml: string;
  /** What the YAML holds. */
  rig: RigInput;
  guesses: { sensor: string; key: string; check: string }[];
  leftOut: { sensor: string; topic: string; reason: string }[];
  warnings: string[];
}

type Found = Draft & { warnings: string[] };

function withoutRecording(): Found {
  const sensors: SensorDraft[] = [];
  const imu = addSensor(sensors, 'imu');
  imu.guess('topic', 'imu', "Set it to the IMU's topic or file, if there is a recording to run.");
  guessNoises(imu, []);
  return { outline: new Map(), sensors, warnings: [] };
}

/** KITTI states no noises, so those of its reader are estimates. */
function markKittiNoises(place: string, { sensors }: Draft): void {
  if (!isFolder(place) || RIG_FILES.some((name) => fs.existsSync(path.join(place, name)))) return;
  if (findKittiDrive(place) === undefined) return;
  for (const [key, field] of sensors.find(({ type }) => type === 'imu')?.fields ?? []) {
    const comment = "KITTI states none. Check that the other sensors' innovations in mins run are near 1.";
    if (/Noise|Walk/.test(key)) Object.assign(field, { isGuess: true, comment });
  }
}

async function ofRecording(place: string, wanted: string[]): Promise<Found> {
  const recording = openRecording(place);
  checkRunnable(recording);
  const own = recording.rig();
  if (own) {
    const draft = draftOfRig(own);
    markKittiNoises(place, draft);
    return { ...draft, warnings: [] };
  }
  const bag = isBag(place) ? await openBag(place) : undefined;
  const survey = await (bag ? surveyBag(bag).finally(() => bag.close()) : surveyFolder(recording));
  return {
    ...draftOfSurvey(place, survey, wanted),
    warnings: [...new Set([...survey.warnings, ...(recording.warnings?.() ?? [])])],
  };
}

/** One sensor's impossible values, such as a lens that folds the image, must not spoil the rest. */
function leaveOutInvalid(sensor: SensorDraft): void {
  if (sensor.type === 'imu' || sensor.leftOut !== undefined) return;
  try {
    parseRig({
      sensors: { [sensor.name === 'imu' ? 'imu0' : 'imu']: { type: 'imu' }, [sensor.name]: sensor.config() },
    });
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    sensor.leaveOut(error.message);
  }
}

/** The rig is valid. Throws an InputError if there can be none. */
export async function draftRig(place: string | undefined, kalibrFiles: string[]): Promise<DraftedRig> {
  const kalibr = readKalibr(kalibrFiles);
  const wanted = [kalibr.imu, ...kalibr.cameras].flatMap((each) => each?.topic ?? []);
  const draft = place === undefined ? withoutRecording() : await ofRecording(place, wanted);
  applyKalibr(draft.sensors, kalibr, place !== undefined);
  draft.sensors.forEach(leaveOutInvalid);
  const used = draft.sensors.filter(({ leftOut }) => leftOut === undefined);
  const outline = Object.fromEntries([...draft.outline].map(([key, { value }]) => [key, value]));
  const rig = { ...outline, sensors: Object.fromEntries(used.map((each) => [each.name, each.config()])) };
  within('the drafted rig', () => parseRig(rig));
  const sources = [place ?? [], kalibrFiles].flat().map((file) => path.basename(path.resolve(file)));
  const alone = 'The rig has only an IMU, which drifts within seconds. Add another sensor.';
  return {
    yaml: renderDraft(draft, sources),
    rig: rig as RigInput,
    guesses: used.flatMap(({ name, fields }) =>
      [...fields]
        .filter(([, { isGuess }]) => isGuess)
        .map(([key, { comment = '' }]) => ({ sensor: name, key, check: comment })),
    ),
    leftOut: draft.sensors.flatMap(({ name, topic, leftOut }) =>
      leftOut === undefined ? [] : { sensor: name, topic, reason: leftOut },
    ),
    warnings: [...draft.warnings, ...(used.length === 1 ? [alone] : [])],
  };
}
