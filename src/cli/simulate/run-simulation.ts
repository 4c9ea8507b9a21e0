import path from 'node:path';
import { readRig, writeRecording, writeRig, writeTum } from '../../recordings/index.js';
import { TRUE_RIG_FILE, TRUTH_FILE } from '../../recordings/plain/layout.js';
import { flagError, toInteger } from '../flags/values.js';
import { figure, printable, printSections } from '../terminal/text.js';
import { planCourse } from './course.js';
import { rigFileOf } from './example-rigs.js';
import { applyFlags, type SimulateFlags } from './flags.js';
import { checkEmpty, checkReplaceable, replaceRecording } from './out-folder.js';
import { isBuiltIn, readScenario } from './scenario.js';
import { type SiteMap, writeSiteMap } from './site-map.js';
import { Destination } from './to-server.js';
import { buildTrial, type Trial, warningsOf } from './trial.js';

const MOST_SEEDS = 1000;
const BAG_FILE = 'bag.mcap';

function checkOutputs({ out, to, session, speed, bag }: SimulateFlags): void {
  if (out === '') throw flagError('--out', 'is empty', 'Name a folder.');
  if (bag && out === undefined) throw flagError('--bag', 'is for a recording', 'Add --out, or leave it out.');
  if (to !== undefined) return;
  if (out === undefined)
    throw flagError('--out or --to', 'is missing', 'Name a folder to write, or a server to stream to.');
  if (session !== undefined || speed !== undefined)
    throw flagError(session === undefined ? '--speed' : '--session', 'is for streaming', 'Add --to, or leave it out.');
}

async function recordBag(folder: string, { rig, trueRig, simulation }: Trial): Promise<void> {
  const { writeBag } = await import('../../recordings/ros/write/write-bag.js');
  await writeBag(path.join(folder, BAG_FILE), rig, simulation.packets());
  writeRig(path.join(folder, 'rig.yaml'), rig);
  writeRig(path.join(folder, TRUE_RIG_FILE), trueRig);
  writeTum(path.join(folder, TRUTH_FILE), simulation.truePoses());
}

function record(folder: string, trial: Trial, map?: SiteMap, isBag?: boolean): Promise<void> {
  const { rig, trueRig, simulation } = trial;
  return replaceRecording(folder, async (empty) => {
    if (isBag) await recordBag(empty, trial);
    else writeRecording(empty, { rig, trueRig, packets: simulation.packets(), truth: simulation.truePoses() });
    if (map) writeSiteMap(empty, map);
  });
}

/** Everything that can be checked is, before anything is written or sent. */
export async function runSimulation(rigName: string, flags: SimulateFlags): Promise<void> {
  checkOutputs(flags);
  const { out, to, seeds, force } = flags;
  const server = to === undefined ? undefined : new Destination(to, flags);
  const rigFile = rigFileOf(rigName);
  const rig = readRig(rigFile);
  const scenario = applyFlags(flags.scenario === undefined ? {} : readScenario(flags.scenario), flags, rig);
  if (flags.start !== undefined && scenario.trajectory !== undefined)
    throw flagError(
      '--start',
      'is for a route in a warehouse',
      'Give --route in place of the trajectory, or leave it out.',
    );
  const course = planCourse(rig, scenario);
  const length = toInteger('--seeds', seeds ?? '1', 1, MOST_SEEDS);
  const trials = Array.from({ length }, (_, k) => buildTrial(rig, scenario, course, (scenario.seed ?? 0) + k));
  const warnings = warningsOf(trials[0], scenario, course);

  const folders = out === undefined ? [] : trials.map(({ seed }) => (seeds ? path.join(out, `seed-${seed}`) : out));
  const { trajectory = '' } = scenario;
  if (out !== undefined && !force) checkEmpty(out);
  for (const folder of folders) checkReplaceable(folder, isBuiltIn(trajectory) ? [rigFile] : [rigFile, trajectory]);
  await server?.open(trials, course.map);

  if (course.notes.length > 0) printSections([course.notes]);
  for (const warning of warnings) console.error(printable(`Warning: ${warning}`));
  const seconds = `${figure(course.duration)} s`;
  for (const [i, folder] of folders.entries()) {
    await record(folder, trials[i], course.map, flags.bag);
    printSections([
      [`Wrote ${seconds} with seed ${trials[i].seed} to ${flags.bag ? path.join(folder, BAG_FILE) : folder}.`],
    ]);
  }
  if (!server) return;
  printSections([[`Streaming ${seconds} of ${length === 1 ? 'one robot' : `${length} robots`}.`]]);
  printSections([(await server.stream(trials)).flat()]);
}
