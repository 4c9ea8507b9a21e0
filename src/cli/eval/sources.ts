// From the command's arguments to runs with their truths.
import fs from 'node:fs';
import path from 'node:path';
import type { Trial } from '../../evaluation/compare.js';
import { createRun, type Run } from '../../evaluation/run.js';
import { parseRunLog, RunCollector } from '../../evaluation/run-log.js';
import { RunLogger } from '../../offline/run-logger.js';
import type { Rig } from '../../protocol/rig.js';
import { isFolder, namesIn, readLines } from '../../recordings/files.js';
import { fileError, isBag, openRecording, readRig, readTum, type Recording } from '../../recordings/index.js';
import { RIG_FILES, TRUE_RIG_FILE, TRUTH_FILE } from '../../recordings/plain/layout.js';
import { loadSource, type MapSource, rigAndMapsOf } from '../flags/map-source.js';
import type { MapFlags } from '../flags/map.js';
import { estimateWithProgress } from '../terminal/estimate-with-progress.js';
import { missingMapLines } from '../terminal/summary.js';

export type Known = Omit<Trial, 'run'>;

/** A folder with one of these in it is a recording: plain, EuRoC or KITTI. */
const MARKS = [...RIG_FILES, TRUTH_FILE, 'mav0', 'oxts'];

const byNumber = new Intl.Collator('en', { numeric: true }).compare;

/** The recordings in a folder of them. Any other place stands for itself. */
export function expand(place: string): string[] {
  if (!isFolder(place)) return [place];
  const children = namesIn(place)
    .sort(byNumber)
    .map((name) => path.join(place, name));
  const recordings = children.filter((child) => MARKS.some((mark) => fs.existsSync(path.join(child, mark))));
  return recordings.length > 0 ? recordings : [place];
}

function trueRigIn(folder: string): Rig | undefined {
  const file = path.join(folder, TRUE_RIG_FILE);
  return fs.existsSync(file) ? readRig(file) : undefined;
}

const isLog = (lines: string[]): boolean => lines.some((line) => /^\s*\[?\s*\{/.test(line));

function readTruth(file: string): Trial['truth'] {
  if (!isLog(readLines(file))) return readTum(file);
  throw fileError(file, 'is a run log, which cannot be the truth', 'Give --truth a TUM file or a recording.');
}

/** What --truth and --true-rig say. */
export function readKnown(truthPlace?: string, trueRigFile?: string): Known {
  const trueRig = trueRigFile === undefined ? undefined : readRig(trueRigFile);
  if (truthPlace === undefined) return { trueRig };
  if (!isFolder(truthPlace)) return { truth: readTruth(truthPlace), trueRig };
  const truth = openRecording(truthPlace).truth();
  if (!truth) throw fileError(truthPlace, 'has no truth', `Add a ${TRUTH_FILE}, or name a TUM file.`);
  return { truth, trueRig: trueRig ?? trueRigIn(truthPlace) };
}

function readRuns(file: string): Run[] {
  const lines = readLines(file);
  if (!isLog(lines)) return [createRun(file, readTum(file))];
  const runs = parseRunLog(lines, file);
  return runs.map((run) => ({ ...run, name: runs.length > 1 ? `${file}:${run.name}` : file }));
}

/** Estimates a recording by way of a run log's messages, so that a recording and its log give the same figures. */
async function estimateRuns(
  place: string,
  recording: Recording,
  rig: Rig,
  sources: MapSource[],
  smooth?: boolean,
): Promise<Run[]> {
  const logger = new RunLogger(place, rig);
  const { skipped, playback } = await estimateWithProgress(recording, rig, {
    logger,
    maps: sources.map(loadSource),
    smooth,
  });
  const collector = new RunCollector();
  for (const message of logger.messages) collector.add(message);
  return collector.runs.map((run, i) => ({
    ...run,
    name: i === 0 ? place : `${place}#${i + 1}`,
    notes: [...(recording.warnings?.() ?? []), ...skipped.lines(), ...missingMapLines(playback)],
  }));
}

/** Reads what can be read at once, so that a bad argument shows before any long estimate. The result does the rest. */
export function prepare(
  place: string,
  known: Known,
  flags: MapFlags & { rig?: string; smooth?: boolean },
): () => Promise<Trial[]> {
  if (!isFolder(place) && !isBag(place)) {
    const runs = readRuns(place);
    if (!known.truth && runs.every(({ timing }) => !timing))
      throw fileError(place, 'has no truth to be compared with', 'Name one with --truth.');
    return () => Promise.resolve(runs.map((run) => ({ run, ...known })));
  }
  const recording = openRecording(place);
  const { rig, sources } = rigAndMapsOf(place, recording, flags);
  const own = { truth: known.truth ?? recording.truth(), trueRig: known.trueRig ?? trueRigIn(place) };
  return async () => (await estimateRuns(place, recording, rig, sources, flags.smooth)).map((run) => ({ run, ...own }));
}
