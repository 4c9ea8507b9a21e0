// Writes the trajectory of `mins run`, and says what the file holds.
import fs from 'node:fs';
import path from 'node:path';
import { traitsOf } from '../../estimator/sensors/index.js';
import type { OfflineRun } from '../../offline/estimate.js';
import { playedAsRecorded } from '../../offline/playback.js';
import type { Frame } from '../../protocol/fields.js';
import type { InputError } from '../../protocol/input-error.js';
import { aidingSensors } from '../../protocol/rig-sensors.js';
import type { Rig } from '../../protocol/rig.js';
import { formatOf, writeTrack } from '../../recordings/exports/formats.js';
import { degreesOf, MARK_NAMES } from '../../recordings/exports/text.js';
import { THINNING } from '../../recordings/exports/thinning.js';
import { isMark, isSameWorld, type Mark, type TrackEntry, type World } from '../../recordings/exports/track.js';
import { checkWritable, fileError, type Recording } from '../../recordings/index.js';
import type { MapSource } from '../flags/map-source.js';
import { tabulate } from '../terminal/text.js';

const MOST_MARKS = 12;
/** What to do about a run that has ended in a frame without a place on the Earth. */
const TO_PLACE: Record<Frame, string> = {
  local: 'The summary says what the filter lacked.',
  enu: 'Give the rig an origin.',
  map: 'Give the map an anchor with --anchor.',
};

/** Why no pose of the run can have a place on the Earth, and what gives them one. Undefined if some may. */
function whyUnplaced(recording: Recording, rig: Rig, maps: MapSource[]): [string, string] | undefined {
  if (maps.some(({ options }) => options.anchor)) return undefined;
  const session = playedAsRecorded(recording, rig);
  if (session?.wasOnEarth()) return undefined;
  if (maps.length > 0) return ['the map has no anchor', 'give the map one with --anchor'];
  if (session) return ['the session had none', 'run it with a --rig that has GNSS'];
  const receivers = aidingSensors(rig).filter(([, config]) => traitsOf(config, rig.estimator).globalFrame === 'enu');
  const isInEnu = receivers.length > 0 || rig.initialState?.frame === 'enu';
  if (isInEnu && (rig.origin ?? receivers.some(([, { enabled }]) => enabled))) return undefined;
  return [
    'the rig has no GNSS that is switched on',
    'give the rig GNSS, an anchored map, or an origin and an initialState in enu',
  ];
}

/** Refuses now a format that the run cannot fill. */
export function checkFormat(out: string, recording: Recording, rig: Rig, maps: MapSource[]): void {
  const { title, isGeographic } = formatOf(out);
  if (!isGeographic) return;
  const why = whyUnplaced(recording, rig, maps);
  if (why)
    throw fileError(
      out,
      `is ${title}, which needs a place on the Earth, and ${why[0]}`,
      `Write .txt or .csv, or ${why[1]}.`,
    );
  checkWritable(spareFileFor(out));
}

/** A name beside `out` that no file has, since the user has not asked for one to be replaced. */
function spareFileFor(out: string): string {
  for (let copy = 1; ; copy++) {
    const file = `${out}${copy > 1 ? `.${copy}` : ''}.csv`;
    if (!fs.lstatSync(file, { throwIfNoEntry: false })) return file;
  }
}

function outlineOf(entries: Iterable<TrackEntry>): { marks: Mark[]; placed: number } {
  const outline = { marks: [] as Mark[], placed: 0 };
  for (const entry of entries) {
    if (isMark(entry)) outline.marks.push(entry);
    else if (entry.anchor) outline.placed++;
  }
  return outline;
}

function nameOf({ frame, anchor }: World): string {
  const place = anchor ? ` at lat ${anchor.lat}, lon ${anchor.lon}, alt ${anchor.alt}` : '';
  return `the ${frame} frame${place}${anchor && frame === 'map' ? `, yaw ${anchor.yaw}` : ''}`;
}

/** The largest marks, in their order. */
function markLines(marks: Mark[], start: number): string[] {
  if (marks.length === 0) return [];
  const largest = new Set(marks.toSorted((a, b) => b.metres - a.metres).slice(0, MOST_MARKS));
  const rows = marks
    .filter((mark) => largest.has(mark))
    .map((mark) => [
      (mark.t - start).toFixed(2),
      mark.metres.toFixed(2),
      degreesOf(mark).toFixed(1),
      MARK_NAMES[mark.mark],
      mark.reason,
      isSameWorld(mark.from, mark.to) ? mark.to.frame : `${mark.from.frame} to ${mark.to.frame}`,
    ]);
  const [{ metres }] = largest;
  const places = marks.length === 1 ? 'in 1 place, by' : `in ${marks.length} places, by up to`;
  return [
    `Warning: the trajectory jumps ${places} ${metres.toFixed(2)} m. The file marks where.`,
    ...tabulate(['after (s)', 'jump (m)', 'turn (deg)', 'mark', 'reason', 'frame'], rows, (column) => column < 3),
    ...(marks.length > largest.size ? [`and ${marks.length - largest.size} smaller ones`] : []),
  ];
}

export interface WrittenTrajectory {
  warnings: string[];
  outcome: string[];
  /** To throw once all else is saved and reported, if `out` could not be filled. */
  failure?: InputError;
}

/** What a geographic format cannot hold is not lost: the whole track then goes into a CSV file too. */
export function writeTrajectory(
  out: string,
  recording: string,
  { track, start, playback }: OfflineRun,
): WrittenTrajectory {
  const { title, isGeographic } = formatOf(out);
  const options = { name: path.basename(path.resolve(recording)), everyDigit: playback !== undefined };
  const { marks, placed } = outlineOf(track.entries());
  const warnings = markLines(marks, start);
  const last = track.poseAt(track.length - 1);
  // A reset may set the clock back, so the parts' own times are added up.
  const seconds = marks.reduce((sum, { t, before }) => sum + Math.max(before - t, 0), last.t - track.at(0).t);
  const frames = marks.every(({ from, to }) => isSameWorld(from, to)) ? 'in' : 'in several frames, at the end in';
  const wrote = (file: string): string =>
    `Wrote ${track.length} poses over ${seconds.toFixed(1)} s to ${file}, ${frames} ${nameOf(last)}.`;
  if (!isGeographic) {
    writeTrack(out, track.entries(), options);
    return { warnings, outcome: [wrote(out)] };
  }

  const spare = placed < track.length ? spareFileFor(out) : undefined;
  if (spare) writeTrack(spare, track.entries(), options);
  const outcome = spare ? [wrote(spare)] : [];
  if (placed === 0) {
    const problem = `was not written: ${title} needs a place on the Earth, and no pose has one`;
    return {
      warnings,
      outcome,
      failure: fileError(out, problem, `The poses are in ${spare}. ${TO_PLACE[last.frame]}`),
    };
  }
  writeTrack(out, track.entries(), options);
  if (spare)
    warnings.push(`Warning: ${track.length - placed} poses have no place on the Earth. They are only in ${spare}.`);
  const thinning = `thinned to within ${100 * THINNING.metres} cm`;
  return { warnings, outcome: [`Wrote the path of ${placed} poses to ${out} as ${title}, ${thinning}.`, ...outcome] };
}
