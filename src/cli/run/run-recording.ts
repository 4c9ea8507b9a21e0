import { resolve } from 'node:path';
import { RunLogger } from '../../offline/run-logger.js';
import type { Health } from '../../protocol/health.js';
import { formatOf } from '../../recordings/exports/formats.js';
import { isSameFile, writeLines } from '../../recordings/files.js';
import { checkWritable, fileError, isBag, openRecording, type Recording, writeRig } from '../../recordings/index.js';
import { loadSource, rigAndMapsOf } from '../flags/map-source.js';
import type { MapFlags } from '../flags/map.js';
import { estimateWithProgress } from '../terminal/estimate-with-progress.js';
import { diagnosisLines, eventLines } from '../terminal/run-events.js';
import { calibrationLines, sensorLines } from '../terminal/summary.js';
import { printSections, printWarnings } from '../terminal/text.js';
import { errorLines, mapLines, playbackLines } from './report.js';
import { checkFormat, writeTrajectory } from './trajectory.js';

export interface RunFlags extends MapFlags {
  rig?: string;
  out: string;
  smooth?: boolean;
  saveRig?: string;
  log?: string;
}

/** Refuses now what would fail, or destroy data, at the end of a long run. */
function checkOutputs(recording: Recording, { rig, out, saveRig, log }: RunFlags, mapFiles: string[]): void {
  for (const file of [out, saveRig, log].filter((each) => each !== undefined)) {
    checkWritable(file);
    if (recording.holds(file)) throw fileError(file, 'is part of the recording', 'Name another file.');
    if (mapFiles.some((own) => isSameFile(own, file)))
      throw fileError(file, 'is part of the map', 'Name another file.');
  }
  const rigs = [rig, saveRig, ...(recording.rigFiles?.() ?? [])];
  const isAmong = (file: string, others: (string | undefined)[]): boolean =>
    others.some((other) => other !== undefined && (resolve(other) === resolve(file) || isSameFile(other, file)));
  if (isAmong(out, rigs))
    throw fileError(out, 'is named for both the trajectory and a rig', 'Give --out another file.');
  if (log !== undefined && isAmong(log, [out, ...rigs]))
    throw fileError(log, 'is named for both the log and another file', 'Give --log another file.');
}

function outcomeLines({ waitingFor }: Health, { saveRig, log }: RunFlags): string[] {
  return [
    ...(waitingFor ? [`At the end the filter was still waiting for: ${waitingFor}`] : []),
    ...(saveRig === undefined ? [] : [`Wrote the calibrated rig to ${saveRig}.`]),
    ...(log === undefined ? [] : [`Wrote the run log to ${log}.`]),
  ];
}

export async function runRecording(path: string, flags: RunFlags): Promise<void> {
  const recording = openRecording(path);
  const { rig, sources } = rigAndMapsOf(path, recording, flags);
  checkOutputs(
    recording,
    flags,
    sources.flatMap(({ file }) => file.paths),
  );
  checkFormat(flags.out, recording, rig, sources);
  const truth = recording.truth();

  const logger = flags.log === undefined ? undefined : new RunLogger(path, rig);
  const maps = sources.map(loadSource);
  const alignsPlayback = formatOf(flags.out).isGeographic;
  const run = await estimateWithProgress(recording, rig, {
    logger,
    maps,
    alignsPlayback,
    smooth: flags.smooth,
  }).finally(() => printWarnings(recording));
  const health = run.estimator.health();
  const blind = run.skipped.sensors.find((sensor) => health.sensors[sensor].received === 0);
  if (blind !== undefined) {
    const noun = run.skipped.noun(blind);
    const fix = `Check the ${isBag(path) ? 'topic' : 'files'}${noun === 'image' ? ' and its resolution' : ''}, or turn it off in the rig.`;
    throw fileError(path, `has no usable ${noun} of ${blind}`, fix);
  }
  if (run.track.length === 0) {
    printSections([sensorLines(health), run.skipped.lines(), diagnosisLines(run)]);
    throw fileError(path, 'gave no pose: the filter never started', `It was waiting for: ${health.waitingFor}`);
  }

  const calibration = run.estimator.calibration();
  const written = writeTrajectory(flags.out, path, run);
  if (flags.saveRig !== undefined) writeRig(flags.saveRig, calibration.rig);
  if (flags.log !== undefined && logger) writeLines(flags.log, logger.lines());
  printSections([
    sensorLines(health),
    run.skipped.lines(),
    eventLines(run),
    diagnosisLines(run),
    calibrationLines(calibration),
    truth ? errorLines(run, truth) : [],
    playbackLines(run, flags.smooth),
    mapLines(run),
    written.warnings,
    [...written.outcome, ...outcomeLines(health, flags)],
  ]);
  if (written.failure) throw written.failure;
}
