// Finds where a table starts, how its cells are separated, and which column is which.
import { quote } from '../../protocol/input-error.js';
import type { Columns } from '../../protocol/sensors/common.js';
import { fileError } from '../files.js';
import { DELIMITERS, splitLine, withoutComment } from './cells.js';
import { type Column, findColumn, type Heading, headingOf, partsOf } from './columns.js';
import { type Meaning, MEANINGS } from './meanings.js';
import { isEmpty } from './numbers.js';
import { isStamp, type Periods } from './stamps.js';
import { unitOf } from './units.js';

/** The columns of one kind of table. The first is the stamp. */
export interface Layout {
  columns: readonly string[];
  /** Further columns that a file has all or none of. */
  optional?: readonly string[];
  /** Further columns that a file may each lack, and then has no values in. They come last. */
  extra?: readonly string[];
  /** Whether cells other than the stamp may be without a value. */
  gaps?: boolean;
  /** Its few columns occur in other tables too, so it is not taken for a header that lacks only some of another's. */
  yields?: boolean;
  /** Columns whose cells are kept as text. Of these only the stamp is a number too. One that is in no other list may be absent. */
  texts?: readonly string[];
  /**
   * The last of `columns` begins a series, which runs up to the first heading whose key has not this form. If there is
   * none, it runs to the end of each row, and rows may differ in length.
   */
  series?: RegExp;
  /** For columns that mean something else than they usually do. */
  meanings?: Record<string, Meaning>;
  /** The periods that its rows can have, which show the unit of stamps that count from power-on. */
  periods?: Periods;
}

export interface Header<Kind extends Layout = Layout> {
  layout: Kind;
  /** Those that the file has, of the layout's and of `COMPANIONS`. */
  columns: Map<string, Column>;
  headings: Heading[];
  /** The number of cells in a row. */
  width: number;
  delimiter: string;
  /** Index of the first line that may hold a row. */
  from: number;
}

/** One way to split one of the first lines. */
export interface Candidate {
  index: number;
  delimiter: string;
  cells: string[];
}

/** Titles and comments above a table end within this many lines that are not blank. */
const LONGEST_PREAMBLE = 200;
/** And within this many cells, since each is compared with every name. */
const MOST_PREAMBLE_CELLS = 20_000;
const LONGEST_HEADER = 20_000;

/** What any table may have: the rest of a stamp that takes two columns, and the name of each row's sensor. */
const COMPANIONS = ['date', 'nanoseconds', 'sensor'];

export const allColumns = ({ columns, optional = [], extra = [] }: Layout): string[] => [
  ...columns,
  ...optional,
  ...extra,
];

/** All that a rig may name. */
export const nameableColumns = (layout: Layout): string[] => [
  ...new Set([...allColumns(layout), ...(layout.texts ?? []), ...COMPANIONS]),
];

/** The places of a header's series: the first, and the one after the last, which may be Infinity. */
export function seriesOf({
  layout: { series, columns: names },
  columns,
  headings,
}: Header): [number, number] | undefined {
  const first = columns.get(names[names.length - 1])?.place;
  if (!series || first === undefined) return undefined;
  return [first, headings.find(({ place, key }) => place > first && key && !series.test(key))?.place ?? Infinity];
}

export const widthOf = (cells: string[]): number => cells.findLastIndex(Boolean) + 1;

/** Each of the first lines, commented out or not, split in each way. */
export function* splitPreamble(lines: string[]): Generator<Candidate> {
  let [seen, cellsSeen] = [0, 0];
  for (let index = 0; index < lines.length && seen < LONGEST_PREAMBLE && cellsSeen < MOST_PREAMBLE_CELLS; index++) {
    const line = lines[index].slice(0, LONGEST_HEADER).replace(/^\s*#+ */, '');
    if (!line.trim()) continue;
    seen++;
    // The spaces in "w [rad s^-1]" do not separate cells.
    const joined = line.replace(/ ?[[(][^[\]()]{0,20}[\])]/g, (unit) => unit.replaceAll(' ', ''));
    for (const delimiter of DELIMITERS) {
      const cells = splitLine(delimiter === ' ' ? joined : line, delimiter);
      cellsSeen += cells.length;
      yield { index, delimiter, cells };
    }
  }
}

/** The columns of `layout` among `headings`, and the names of those that are needed and missing. */
export function matchColumns(
  headings: Heading[],
  layout: Layout,
  chosen: Columns = {},
): { columns: Map<string, Column>; missing: string[] } {
  const columns = new Map<string, Column>();
  for (const name of nameableColumns(layout)) {
    const column = findColumn(headings, name, layout.meanings?.[name] ?? MEANINGS[name] ?? {}, chosen[name]);
    const isDoubtful = column?.flaw && !column.isCertain && !layout.columns.includes(name);
    if (column && !isDoubtful) columns.set(name, column);
  }
  const { optional = [] } = layout;
  if (!optional.every((name) => columns.has(name)) && !optional.some((name) => columns.get(name)?.isCertain))
    for (const name of optional) columns.delete(name);
  const needed = nameableColumns(layout).filter((name) => layout.columns.includes(name) || Object.hasOwn(chosen, name));
  return { columns, missing: needed.filter((name) => !columns.has(name)) };
}

/** A series is read by place, so columns that were sorted or moved would be misread. */
function checkSeries(file: string, header: Header, line: number): void {
  const [first] = seriesOf(header) ?? [];
  if (first === undefined) return;
  const numbered = header.headings.filter(({ key }) => header.layout.series?.test(key) && /\d/.test(key));
  const numberOf = ({ key }: Heading): number => Number(key.replace(/\D/g, ''));
  const stray = numbered.find((each, k) => each.place !== first + k || numberOf(each) !== numberOf(numbered[0]) + k);
  // The end of a very long header is cut off.
  if (stray && !(header.headings.length > LONGEST_HEADER / 20 && stray.place === header.headings.length - 1))
    throw fileError(
      file,
      `has ${quote(stray.cell)} out of turn`,
      'Put the numbered columns side by side, in order.',
      line,
    );
}

function checkColumns(file: string, header: Header, line: number): void {
  const { layout, columns } = header;
  checkSeries(file, header, line);
  const flaw = [...columns.values()].find((column) => column.flaw)?.flaw;
  if (flaw) throw fileError(file, ...flaw, line);
  const { optional = [] } = layout;
  const absent = optional.filter((name) => !columns.has(name));
  if (absent.length > 0 && absent.length < optional.length)
    throw fileError(file, `has no column ${absent.join(', ')}`, `Give all of ${optional.join(', ')}, or none.`, line);
}

/** The first line from index `from` on that is neither blank nor a comment. */
function nextRow(lines: string[], from: number, delimiter: string): Candidate | undefined {
  for (let index = from; index < lines.length; index++) {
    const cells = splitLine(withoutComment(lines[index].slice(0, LONGEST_HEADER)), delimiter);
    if (cells.some(Boolean)) return { index, delimiter, cells };
  }
  return undefined;
}

/** Some loggers put the units in a row of their own. */
function withUnitRow(lines: string[], { index, delimiter, cells }: Candidate, stamp: number): Candidate | undefined {
  const row = nextRow(lines, index + 1, delimiter);
  if (!row || row.cells[stamp] === cells[stamp] || row.cells.some((cell) => isStamp(cell)) || row.cells.every(isEmpty))
    return undefined;
  if (row.cells[stamp] !== '' && !unitOf('time', row.cells[stamp] ?? '')) return undefined;
  const units = row.cells.map((cell) => cell.replace(/^[[(]|[\])]$/g, ''));
  return { index: row.index, delimiter, cells: cells.map((cell, i) => (units[i] ? `${cell} [${units[i]}]` : cell)) };
}

function headerAt<Kind extends Layout>(lines: string[], line: Candidate, layout: Kind, chosen: Columns): Header<Kind> {
  const match = ({ cells }: Candidate): Map<string, Column> =>
    matchColumns(cells.map(headingOf), layout, chosen).columns;
  const stamp = match(line).get(layout.columns[0])?.place ?? 0;
  // With columns that are chosen by number, the first row may be data.
  const isData = isStamp(line.cells[stamp]);
  const whole = isData ? { ...line, cells: line.cells.map(() => '') } : (withUnitRow(lines, line, stamp) ?? line);
  return {
    layout,
    columns: match(whole),
    headings: whole.cells.map(headingOf),
    width: widthOf(line.cells),
    delimiter: line.delimiter,
    from: whole.index + Number(!isData),
  };
}

function noHeader(file: string, layouts: readonly Layout[], chosen: Columns, missing: string[], index: number): Error {
  const forms = [...new Set(layouts.map(({ columns }) => columns.join(',')))].join(' or ');
  const fix = `Name the columns ${forms} in a row above the data, or say which they are in the sensor's key columns.`;
  if (missing.length === 0) return fileError(file, 'has no header row', fix);
  const names = missing.map((name) => {
    const given = partsOf(chosen[name]).name;
    return given === undefined ? name : `${quote(given)}, which the rig names as ${name}`;
  });
  return fileError(file, `has no column ${names.join(', ')}`, fix, index + 1);
}

/**
 * The first line that names all the columns of one of `layouts`. Titles and comments may do so by chance, so a line that is not
 * commented out goes first, and so does one that has a stamp right under it.
 */
export function findHeader<Kind extends Layout>(
  file: string,
  lines: string[],
  layouts: readonly Kind[],
  chosen: Columns = {},
): Header<Kind> {
  let best: { header: Header<Kind>; index: number; doubts: number } | undefined;
  let nearest = { found: 0, index: 0, missing: [] as string[] };
  const isByNumber = Object.values(chosen).some((choice) => typeof partsOf(choice).name === 'number');
  for (const line of splitPreamble(lines)) {
    const { index, delimiter, cells } = line;
    // The spaces in "t, x, y" do not separate cells.
    if (cells.length < 2 || (delimiter === ' ' && cells.some((cell) => /^[,;|]|[,;|]$/.test(cell)))) continue;
    if (!isByNumber && cells.filter((cell) => /\p{L}/u.test(cell) && !isStamp(cell)).length < 2) continue;
    const headings = cells.map(headingOf);
    for (const layout of layouts) {
      const { missing } = matchColumns(headings, layout, chosen);
      const found = layout.columns.filter((name) => !missing.includes(name)).length;
      if (missing.length > 0) {
        if (found > nearest.found) nearest = { found, index, missing };
        continue;
      }
      if (layout.yields && nearest.index === index && nearest.found > found) continue;
      const header = headerAt(lines, line, layout, chosen);
      const row = nextRow(lines, header.from, delimiter);
      const hasStamp =
        !row || /^[-+\u2212]?[.,]?\d/.test(row.cells[header.columns.get(layout.columns[0])?.place ?? 0] ?? '');
      const hasFlaw = [...header.columns.values()].some(({ flaw }) => flaw);
      const doubts = 4 * Number(!hasStamp) + 2 * Number(lines[index].trimStart().startsWith('#')) + Number(hasFlaw);
      if (!best || doubts < best.doubts) best = { header, index, doubts };
    }
    if (best?.doubts === 0) break;
  }
  if (!best) throw noHeader(file, layouts, chosen, nearest.missing, nearest.index);
  checkColumns(file, best.header, best.index + 1);
  return best.header;
}
