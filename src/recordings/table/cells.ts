// From lines of text to cells.
import { CsvError, type Options, parse } from 'csv-parse/sync';
import { fileError } from '../files.js';

/** A space stands for any run of spaces and tabs. Commas come late, since they may be decimal marks. */
export const DELIMITERS = [';', '\t', '|', ' ', ','];

/** A whole line, or the rest of one after a space. A spreadsheet's error, such as #VALUE! or #N/A, is not one. */
const COMMENT = /(^\s*"?|\s)#(?![A-Z/0]+[!?]|N\/A|NV\b).*/;

export function withoutComment(line: string): string {
  const comment = line.includes('#') ? COMMENT.exec(line) : null;
  if (!comment) return line;
  const before = line.slice(0, comment.index);
  const isQuoted = before.split('"').length % 2 === 0;
  return isQuoted ? line : before;
}

const tidy = (line: string, delimiter: string): string => (delimiter === ' ' ? line.trim().replace(/\s+/g, ' ') : line);

const dialect = (delimiter: string): Options => ({
  delimiter,
  record_delimiter: '\n',
  relax_column_count: true,
  relax_quotes: true,
});

/** The cells of a single line; none if its quotes do not pair up. */
export function splitLine(line: string, delimiter: string): string[] {
  const [cells = []] = parse(tidy(line, delimiter), { ...dialect(delimiter), skip_records_with_error: true });
  return cells.map(clean);
}

/** Quotes that padding hid from the parser go with the padding. */
const clean = (cell: string): string => {
  const text = cell.trim();
  return text.length > 1 && text.startsWith('"') && text.endsWith('"') ? text.slice(1, -1) : text;
};

/** A text as a cell between commas. */
export const toCell = (text: string): string => (/^[\w/.:-]+$/.test(text) ? text : `"${text.replaceAll('"', '""')}"`);

interface Rows {
  file: string;
  lines: string[];
  from: number;
  delimiter: string;
  /** Told of a last row that ends within quotes, which is otherwise refused. */
  onCut?: (line: number) => void;
}

/** Calls `take` with the cells and the line number of each row, from index `from` on, that is not blank or a comment. */
export function forEachRow(
  { file, lines, from, delimiter, onCut }: Rows,
  take: (cells: string[], line: number) => void,
): void {
  const rows = lines.map((line, i) => (i < from ? '' : tidy(withoutComment(line), delimiter)));
  let linesRead = 0;
  const on_record = (record: string[], info: { lines: number }): null => {
    const cells = record.map(clean);
    linesRead = info.lines;
    if (cells.some(Boolean)) take(cells, linesRead);
    return null;
  };
  // Without quotes there is nothing to parse, and splitting is several times faster.
  if (!rows.some((row) => row.includes('"')))
    return rows.forEach((row, i) => on_record(row.split(delimiter), { lines: i + 1 }));
  try {
    // Were an empty line the first record, the parser would build an error for every longer one, which is slow.
    parse(rows.join('\n'), { ...dialect(delimiter), skip_empty_lines: true, on_record });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const line = rows.findIndex((row, i) => i >= linesRead && row !== '') + 1;
    if (onCut && line === rows.findLastIndex(Boolean) + 1) return onCut(line);
    throw fileError(file, 'opens a quote that is never closed', 'Close or remove it.', line);
  }
}
