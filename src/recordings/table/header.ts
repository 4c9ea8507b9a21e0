// Finds where a table starts, how its cells are separated, and which column is which.
import { fileError } from '../files.js';
import { DELIMITERS, splitLine } from './cells.js';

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
  /** Columns whose cells are kept as text. Of these only the stamp is a number too. */
  texts?: readonly string[];
  /** The column that a cell of the header names, in place of `columnName`. */
  nameOf?: (cell: string) => string;
}

export interface Header<Kind extends Layout> {
  layout: Kind;
  /** The name of each cell of a row. */
  names: string[];
  delimiter: string;
  /** Index of the first line that may hold a row. */
  from: number;
}

/** Titles and comments above a table end within this many lines that are not blank. */
const LONGEST_PREAMBLE = 200;
const LONGEST_HEADER = 20_000;

export const allColumns = ({ columns, optional = [], extra = [] }: Layout): string[] => [
  ...columns,
  ...optional,
  ...extra,
];

export const columnName = (cell: string): string => cell.toLowerCase().replace(/[\s-]+/g, '_');

/** Each of the first lines, commented out or not, split in each way. */
export function* splitPreamble(lines: string[]): Generator<{ index: number; delimiter: string; cells: string[] }> {
  for (let index = 0, seen = 0; index < lines.length && seen < LONGEST_PREAMBLE; index++) {
    const line = lines[index].slice(0, LONGEST_HEADER).replace(/^\s*#+ */, '');
    if (!line.trim()) continue;
    seen++;
    for (const delimiter of DELIMITERS) yield { index, delimiter, cells: splitLine(line, delimiter) };
  }
}

function checkNames(file: string, { layout, names, from }: Header<Layout>): void {
  const { optional = [] } = layout;
  const repeated = allColumns(layout).find((name) => names.indexOf(name) !== names.lastIndexOf(name));
  if (repeated) throw fileError(file, `has two columns named ${repeated}`, 'Remove or rename one.', from);
  const absent = optional.filter((name) => !names.includes(name));
  if (absent.length > 0 && absent.length < optional.length)
    throw fileError(file, `has no column ${absent.join(', ')}`, `Give all of ${optional.join(', ')}, or none.`, from);
}

/** The first line that names all the columns of one of `layouts`. A header that is not commented out goes first. */
export function findHeader<Kind extends Layout>(file: string, lines: string[], layouts: readonly Kind[]): Header<Kind> {
  let commented: Header<Kind> | undefined;
  let nearest = { found: 0, index: 0, missing: [''] };
  for (const { index, delimiter, cells } of splitPreamble(lines)) {
    // The spaces in "t [ns], x [m]" do not separate cells.
    if (delimiter === ' ' && cells.some((cell) => cell.endsWith('],'))) continue;
    for (const layout of layouts) {
      const names = cells.map(layout.nameOf ?? columnName);
      const missing = layout.columns.filter((name) => !names.includes(name));
      const found = layout.columns.length - missing.length;
      if (missing.length > 0) {
        if (found > nearest.found) nearest = { found, index, missing };
        continue;
      }
      if (layout.yields && nearest.index === index && nearest.found > found) continue;
      const header = { layout, names, delimiter, from: index + 1 };
      checkNames(file, header);
      if (!lines[index].trimStart().startsWith('#')) return header;
      commented ??= header;
    }
  }
  if (commented) return commented;
  const fix = `Name the columns ${layouts.map(({ columns }) => columns.join(',')).join(' or ')} in a row above the data.`;
  if (nearest.found === 0) throw fileError(file, 'has no header row', fix);
  throw fileError(file, `has no column ${nearest.missing.join(', ')}`, fix, nearest.index + 1);
}
