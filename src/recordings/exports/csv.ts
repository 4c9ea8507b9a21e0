// A table with a row for each pose. It has no comments and no free text, so any spreadsheet or CSV reader takes it.
import type { Mat3 } from '../../math/mat3.js';
import { COLUMNS } from '../tum-header.js';
import { placeOf } from './place.js';
import { type ExportOptions, isMark, type Mark, type TrackEntry, type TrackPose } from './track.js';
import { poseCells } from './tum.js';

// The last column is never empty, since readers take the width of a table from its first row.
const HEADER = [
  ...COLUMNS,
  'lat,lon,alt',
  'vx,vy,vz',
  'sigma_x,sigma_y,sigma_z',
  'sigma_rx,sigma_ry,sigma_rz',
  'mark,reason,jump_m,jump_rad',
  'status,part,frame',
].join(',');

const sigmaCells = (P: Mat3 | undefined): string =>
  P ? [P[0], P[4], P[8]].map((variance) => Number(Math.sqrt(Math.max(variance, 0)).toPrecision(4))).join(',') : ',,';

function rowOf(pose: TrackPose, mark: Mark | undefined, part: number, everyDigit?: boolean): string {
  const place = placeOf(pose);
  return [
    ...poseCells(pose, everyDigit),
    place ? `${place.lat.toFixed(9)},${place.lon.toFixed(9)},${place.alt.toFixed(4)}` : ',,',
    pose.velocity?.map((value) => value.toFixed(4)).join(',') ?? ',,',
    sigmaCells(pose.positionCovariance),
    sigmaCells(pose.rotationCovariance),
    mark ? `${mark.mark},${mark.reason},${mark.metres.toFixed(3)},${mark.radians.toFixed(4)}` : ',,,',
    pose.status ?? '',
    part,
    pose.frame,
  ].join(',');
}

export function* csvLines(entries: Iterable<TrackEntry>, { everyDigit }: ExportOptions): Generator<string> {
  yield HEADER;
  let part = 1;
  let mark: Mark | undefined;
  for (const entry of entries) {
    if (isMark(entry)) part++;
    else yield rowOf(entry, mark, part, everyDigit);
    mark = isMark(entry) ? entry : undefined;
  }
}
