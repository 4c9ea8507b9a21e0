// Where the poses of a TUM file start, and the order of their columns.
import { fileError } from './files.js';
import { withoutComment } from './table/cells.js';
import { type Column, headingOf } from './table/columns.js';
import { type Candidate, type Header, type Layout, matchColumns, splitPreamble, widthOf } from './table/header.js';
import { isStamp } from './table/stamps.js';

export const COLUMNS = ['t', 'x', 'y', 'z', 'qx', 'qy', 'qz', 'qw'];
const LAYOUT: Layout = { columns: COLUMNS };
const RENAME = `Name the columns ${COLUMNS.join(' ')}, in the order that the rows have.`;

type NamedLine = Candidate & ReturnType<typeof matchColumns>;

/** Read in the usual order, poses under a header with another would be wrong and yet valid. */
function refuseOtherOrder(file: string, { index, cells, columns, missing }: NamedLine, width: number): void {
  const refuse = (problem: string): never => {
    throw fileError(file, problem, RENAME, index + 1);
  };
  const placeOf = (name: string): number => columns.get(name)?.place ?? NaN;
  const isHeader = widthOf(cells) === width && width >= COLUMNS.length;
  const [first, second] = isHeader
    ? cells.slice(COLUMNS.indexOf('qx')).map((cell) => headingOf(cell, 0).key)
    : ['', ''];
  if (placeOf('qw') < placeOf('qx') || (/^w|w$/.test(first) && /^x|x$/.test(second)))
    refuse(`puts qw first, but names no column ${missing.join(', ')}`);
  if (/^(q|quat|quaternion|e)[01]$/.test(first))
    refuse('numbers the parts of its quaternion, which does not say whether w is first or last');
  if (isHeader && columns.size >= 3 && COLUMNS.some((name, place) => columns.has(name) && placeOf(name) !== place))
    refuse(`has its columns in another order, but names no column ${missing.join(', ')}`);
}

const sideBySide = (columns: [string, Column][]): Pick<Header, 'columns' | 'width'> => ({
  columns: new Map(columns.map(([name, column], place) => [name, { ...column, place }])),
  width: COLUMNS.length,
});

/** The format has no header, but where a line above the poses names all the columns, its order and its units hold. */
function namedColumns(file: string, preamble: string[], width: number): Pick<Header, 'columns' | 'width'> {
  const lines = [...splitPreamble(preamble)].map((line) => ({
    ...line,
    ...matchColumns(line.cells.map(headingOf), LAYOUT),
  }));
  const fillsRow = ({ cells }: NamedLine): boolean => widthOf(cells) === width;
  const whole = lines.filter(({ missing }) => missing.length === 0);
  const named = whole.findLast(fillsRow) ?? whole.at(-1);
  if (!named) {
    for (const line of lines) refuseOtherOrder(file, line, width);
    const stated = lines.findLast((line) => fillsRow(line) && line.columns.has('t'))?.columns;
    return sideBySide(
      COLUMNS.map((cell) => [cell, { cell, place: 0, isCertain: true, unit: stated?.get(cell)?.unit }]),
    );
  }
  const columns = [...named.columns].filter(([name]) => COLUMNS.includes(name));
  const flaw = columns.find(([, column]) => column.flaw)?.[1].flaw;
  if (flaw) throw fileError(file, flaw[0], RENAME, named.index + 1);
  if (fillsRow(named)) return { columns: named.columns, width };
  // Unless each cell of a row has a name, words around them, as in "# columns: t x y ... qw (metres)", are no columns.
  return sideBySide(columns.sort(([, a], [, b]) => a.place - b.place));
}

/** The poses start at the first line that has more numbers than a title would. */
export function findStart(file: string, lines: string[]): Header {
  const uncommented = lines.map(withoutComment);
  const numbersIn = (cells: string[]): number => cells.filter((cell) => isStamp(cell)).length;
  const start = [...splitPreamble(uncommented)].filter(({ cells }) => numbersIn(cells) >= COLUMNS.length / 2);
  if (start.length === 0) throw fileError(file, 'holds no poses', `Give one a line, as ${COLUMNS.join(' ')}.`);
  const { index, delimiter, cells } = start
    .filter(({ index }) => index === start[0].index)
    .reduce((best, other) => (numbersIn(other.cells) > numbersIn(best.cells) ? other : best));
  const hasSpacedDate = cells.some((cell) => isStamp(cell) && cell.includes(' '));
  return {
    layout: LAYOUT,
    ...namedColumns(file, lines.slice(0, index), widthOf(cells)),
    headings: [],
    delimiter: delimiter === '\t' && !hasSpacedDate ? ' ' : delimiter,
    from: index,
  };
}
