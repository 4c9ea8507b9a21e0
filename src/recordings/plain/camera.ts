// A camera's data in a plain folder: a table of tracks, or images that are named by their stamps.
import path from 'node:path';
import { InputError } from '../../protocol/input-error.js';
import type { TracksPacket } from '../../protocol/sensors/camera.js';
import { fileError, isImage, namesIn } from '../files.js';
import { type Source, sourceOf } from '../source.js';
import { isNumber } from '../table/numbers.js';
import type { Table } from '../table/table.js';

/** 30,000 years: a larger stamp is not in seconds. */
const LATEST = 1e12;
/** The limits of a packet. */
const [MOST_TRACKS, FARTHEST_PIXEL] = [10_000, 1e6];

export function imageFolder(folder: string, sensor: string): Source {
  const images = namesIn(folder)
    .filter(isImage)
    .map((name) => {
      const [file, stamp] = [path.join(folder, name), path.parse(name).name];
      const t = isNumber(stamp) ? Number(stamp.replace(',', '.')) : NaN;
      if (Math.abs(t) < LATEST) return { sensor, t, file };
      throw fileError(
        file,
        'is not named by its stamp in seconds',
        'Name it like 1403636584.763556.png, or remove it.',
      );
    });
  if (images.length === 0)
    throw fileError(folder, 'holds no images', 'Give PNG or JPEG files, named <t>.png or <t>.jpg.');
  return sourceOf(images);
}

function* frames(table: Table, sensor: string): Generator<TracksPacket> {
  let frame: TracksPacket | undefined;
  for (const [t, id, u, v] of table.map((row) => row)) {
    if (frame && frame.t !== t) yield frame;
    if (frame?.t !== t) frame = { sensor, t, ids: [], uv: [] };
    frame.ids.push(id);
    frame.uv.push(u, v);
  }
  if (frame) yield frame;
}

/** The rows that share a stamp make one packet. */
export function trackSource(table: Table, sensor: string): Source {
  const stamps: number[] = [];
  const ids = new Set<number>();
  const refuse = (column: string, problem: string, fix: string): never => {
    throw new InputError('bad_packet', column, problem, fix);
  };
  table.check(([t, id, u, v]) => {
    if (t !== stamps.at(-1)) {
      stamps.push(t);
      ids.clear();
    }
    if (!Number.isSafeInteger(id) || id < 0) refuse('id', `is ${id}`, 'Give a whole number from 0 to 2^53 - 1.');
    if (ids.has(id))
      refuse('id', `${id} comes twice at the stamp ${t}`, 'Give each landmark once, and stamps in full.');
    if (ids.add(id).size > MOST_TRACKS) refuse('t', `${t} has over ${MOST_TRACKS} rows`, 'Give fewer tracks a frame.');
    if (Math.max(Math.abs(u), Math.abs(v)) > FARTHEST_PIXEL) refuse('u, v', `is ${u}, ${v}`, 'Give pixels.');
  });
  return { stamps, items: frames(table, sensor) };
}
