// A track as the text of an answer.
import type { Mat3 } from '../../math/mat3.js';
import type { KeptRange, Track, TrackFileFormat, TrackSegment } from '../../protocol/history.js';
import { placeOf } from '../../recordings/exports/place.js';
import { type TrackEntry, type TrackPose, worldOf } from '../../recordings/exports/track.js';
import type { Range } from './block.js';
import { orientationOf, positionOf, type Row, sigmaOf, statusOf, toleranceOf, velocityOf } from './row.js';
import { select, type Selection } from './selection.js';
import { type Step, walk } from './walk.js';

export interface TrackJob {
  session: string;
  /** The blocks' contents, the oldest first. */
  contents: Uint8Array[];
  range: Range;
  format: 'json' | TrackFileFormat;
  maxPoints?: number;
  kept: KeptRange | null;
  isTruncated: boolean;
  damaged: number;
}

function* chosenSteps({ contents, range }: TrackJob, selection?: Selection): Generator<Step> {
  let index = 0;
  for (const step of walk(contents, range)) if (!selection || selection.isChosen[index++]) yield step;
}

const variancesOf = (row: Row, first: number): Mat3 => {
  const [x, y, z] = [sigmaOf(row, first), sigmaOf(row, first + 1), sigmaOf(row, first + 2)];
  return [x * x, 0, 0, 0, y * y, 0, 0, 0, z * z];
};

const trackPoseAt = (row: Row): TrackPose => ({
  t: row.t,
  position: positionOf(row),
  orientation: orientationOf(row),
  frame: row.world.frame,
  anchor: row.world.anchor,
  status: statusOf(row),
  velocity: velocityOf(row),
  positionCovariance: variancesOf(row, 0),
  rotationCovariance: variancesOf(row, 3),
});

function* entriesOf(steps: Iterable<Step>): Generator<TrackEntry> {
  let before: TrackPose | undefined;
  for (const { row, mark } of steps) {
    const pose = trackPoseAt(row);
    if (mark && before) yield { ...mark, t: pose.t, before: before.t, from: worldOf(before), to: worldOf(pose) };
    yield (before = pose);
  }
}

const rounded = (value: number, steps: number): number => Math.round(value * steps) / steps;

function poseJson(row: Row): string {
  const pose = trackPoseAt(row);
  const place = placeOf(pose);
  return JSON.stringify({
    t: row.t,
    date: new Date(row.date).toISOString(),
    status: pose.status,
    frame: pose.frame,
    position: pose.position,
    orientation: pose.orientation.map((value) => rounded(value, 1e7)),
    velocity: pose.velocity,
    sigma: Number(Math.max(sigmaOf(row, 0), sigmaOf(row, 1), sigmaOf(row, 2)).toPrecision(3)),
    geodetic: place && { lat: rounded(place.lat, 1e9), lon: rounded(place.lon, 1e9), alt: rounded(place.alt, 1e4) },
    resets: row.world.resets,
  });
}

function segmentsOf({ stretches }: Selection): TrackSegment[] {
  let start = 0;
  return stretches.map(({ chosen: count, mark: { mark, reason }, world: { frame, anchor, map }, distance }, k) => ({
    start: (start += count) - count,
    count,
    ...(k > 0 && { mark, ...(mark !== 'gap' && { reason }) }),
    frame,
    anchor,
    map,
    distance: rounded(distance, 1000),
  }));
}

function* jsonPieces(job: TrackJob, selection: Selection): Generator<string> {
  let separator = '';
  yield '{"poses":[';
  for (const { row } of chosenSteps(job, selection)) {
    yield separator + poseJson(row);
    separator = ',';
  }
  const rest: Omit<Track, 'poses'> = {
    distance: rounded(selection.distance, 1000),
    segments: segmentsOf(selection),
    kept: job.kept,
    tolerance: toleranceOf(selection.level),
    thinned: selection.isThinned,
    truncated: job.isTruncated || selection.isTruncated,
    ...(job.damaged > 0 && { damaged: job.damaged }),
  };
  yield `],${JSON.stringify(rest).slice(1)}`;
}

function* ended(lines: Iterable<string>): Generator<string> {
  for (const line of lines) yield `${line}\n`;
}

/** The answer in small pieces. Besides the blocks, it holds at most a position for each row. */
export async function trackText(job: TrackJob): Promise<Iterator<string>> {
  const { contents, range, format, maxPoints } = job;
  if (format === 'json') return jsonPieces(job, select(contents, range, maxPoints ?? Infinity));
  // The file formats are loaded on demand, since that takes as long as writing a day's JSON.
  const { TRACK_FORMATS } = await import('../../recordings/exports/formats.js');
  const steps = chosenSteps(job, maxPoints === undefined ? undefined : select(contents, range, maxPoints));
  return ended(TRACK_FORMATS[format].lines(entriesOf(steps), { name: job.session }));
}
