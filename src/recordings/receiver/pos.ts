// RTKLIB's solution files.
import { EnuFrame, fromEcef } from '../../math/geodesy.js';
import { apply, IDENTITY, type Mat3, mul, mulTransposed } from '../../math/mat3.js';
import { vec3 } from '../../math/vec3.js';
import { quote } from '../../protocol/input-error.js';
import { fileError, readLines } from '../files.js';
import { fromWeek } from './days.js';
import type { Epoch, ReceiverLog } from './epoch.js';
import { cellsOf, geodeticOf, type PosHeader, readPosHeader } from './pos-header.js';

/** For each Q: none, fixed, float, SBAS, DGPS, single and PPP. Dead reckoning, which follows, is no fix. */
const QUALITIES = ['none', 'rtkFixed', 'rtkFloat', 'dgps', 'dgps', '3d', 'dgps'] as const;

/** A column's value, or NaN if the file has no such column. */
type Row = (name: string) => number;

/** A date and a time of day, or a week and its seconds. NaN for neither. */
function secondsOf(first: string, second: string): number {
  if (/^\d{1,4}$/.test(first)) return fromWeek(Number(first), Number(second));
  const time = /^(\d{4})[/-](\d\d)[/-](\d\d) (\d\d:\d\d):(\d\d(?:\.\d*)?)$/.exec(`${first} ${second}`);
  return time ? Date.parse(`${time.slice(1, 4).join('-')}T${time[4]}Z`) / 1000 + Number(time[5]) : NaN;
}

/** East, north and up, from the columns that start with `start`. RTKLIB writes a covariance as its root, with its sign. */
function sigmaOf(row: Row, start: string, axes: string, R_enu_axes: Mat3): { sigma?: number[] } {
  const [a, b, c] = axes;
  const [aa, bb, cc, ab, bc, ca] = [a, b, c, a + b, b + c, c + a].map(
    (name) => row(start + name) * Math.abs(row(start + name)) || 0,
  );
  const P = mulTransposed(mul(R_enu_axes, [aa, ab, ca, ab, bb, bc, ca, bc, cc]), R_enu_axes);
  const sigma = [P[0], P[4], P[8]].map((variance) => Math.sqrt(Math.max(variance, 0)));
  return sigma.some(Boolean) ? { sigma } : {};
}

function epochOf(t: number, place: number[], row: Row, { form, base }: PosHeader): Epoch {
  const quality = QUALITIES.at(row('Q')) ?? 'none';
  if (quality === 'none') return { t, fix: { fix: quality } };
  const fromBase = (): object => base?.toGeodetic(vec3(place)) ?? { enu: place };
  const earth = form === 'ecef' ? new EnuFrame(fromEcef(vec3(place))) : undefined;
  const [axes, R] = earth ? ['xyz', earth.R_enu_ecef] : ['enu', IDENTITY];
  const position = earth?.origin ?? (form === 'baseline' ? fromBase() : geodeticOf(place));
  const velocity = vec3([...axes].map((axis) => row(`v${axis}`)));
  return {
    t,
    fix: { fix: quality, ...position, ...sigmaOf(row, 'sd', axes, R) },
    ...(velocity.every(Number.isFinite) && {
      velocity: { velocity: [...apply(R, velocity)], ...sigmaOf(row, 'sdv', axes, R) },
    }),
  };
}

/** Throws an InputError that names the line. */
export function readPos(file: string): ReceiverLog {
  const lines = readLines(file).map((line) => line.trim());
  const header = readPosHeader(
    file,
    lines.filter((line) => line.startsWith('%')),
  );
  const { form, columns, toUtc, warnings } = header;
  const placeCells = form === 'dms' ? 7 : 3;
  const isRow = (line: string): boolean => !line.startsWith('%') && cellsOf(line).length > 0;
  const last = lines.findLastIndex(isRow);
  const epochs = lines.flatMap((line, i) => {
    if (!isRow(line)) return [];
    const [first, second = '', ...cells] = cellsOf(line);
    if (cells.length < placeCells + columns.length) {
      const problem = `has only ${cells.length + 2} of its ${placeCells + columns.length + 2} values`;
      if (i < last) throw fileError(file, problem, 'Remove the line, or start it with %.', i + 1);
      warnings.push(`The last line of ${file} ${problem}, and is left out.`);
      return [];
    }
    const [seconds, values] = [secondsOf(first, second), cells.map(Number)];
    if (!Number.isFinite(seconds))
      throw fileError(
        file,
        `starts with ${quote(`${first} ${second}`)}`,
        'Give 2025/08/28 17:30:39.750, or a GPS week and its seconds.',
        i + 1,
      );
    const row: Row = (name) => (columns.includes(name) ? values[placeCells + columns.indexOf(name)] : NaN);
    const place = values.slice(0, placeCells);
    if (![...place, row('Q')].every(Number.isFinite) || !Number.isInteger(row('Q')) || row('Q') < 0)
      throw fileError(
        file,
        'has no position and quality where its header says',
        'Give numbers with a decimal point, or remove the line.',
        i + 1,
      );
    return epochOf(toUtc(seconds), place, row, header);
  });
  if (epochs.length === 0)
    throw fileError(file, 'holds no solution', 'Check the messages of RTKLIB, and run it again.');
  return { epochs, warnings };
}
