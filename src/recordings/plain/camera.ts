// A camera's table of tracks.
import { InputError } from '../../protocol/input-error.js';
import { FARTHEST_PIXEL, MOST_TRACKS, type TracksPacket } from '../../protocol/sensors/camera.js';
import type { Source } from '../source.js';
import type { Table } from '../table/table.js';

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
