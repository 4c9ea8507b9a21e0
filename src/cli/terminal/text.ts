/** A user's text without the control characters that would drive a terminal. */
export const printable = (text: string): string => text.replace(/\p{Cc}/gu, '\uFFFD');

/** A number for a table: three significant digits, or - if it is unknown. */
export const figure = (value: number | null | undefined): string =>
  typeof value === 'number' && Number.isFinite(value) ? String(Number(value.toPrecision(3))) : '-';

/** Such as "1 map" or "3 maps". */
export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

/** Rows as aligned lines, with the numeric columns set to the right. */
export function tabulate(headings: string[], rows: string[][], numeric: (column: number) => boolean): string[] {
  const table = [headings, ...rows].map((row) => row.map(printable));
  const widths = headings.map((_, j) => table.reduce((widest, row) => Math.max(widest, row[j].length), 0));
  const pad = (cell: string, j: number): string => (numeric(j) ? cell.padStart(widths[j]) : cell.padEnd(widths[j]));
  return table.map((row) => row.map(pad).join('  ').trimEnd());
}

/** Prints groups of lines with a blank line between them. */
export function printSections(sections: string[][]): void {
  const filled = sections.filter((lines) => lines.length > 0);
  console.log(filled.map((lines) => lines.map(printable).join('\n')).join('\n\n'));
}

/** Prints what a recording's reader found amiss, on standard error. */
export function printWarnings(source: { warnings?(): string[] }): void {
  for (const warning of source.warnings?.() ?? []) console.error(printable(`Warning: ${warning}`));
}

export const shortHash = (hash: string): string => hash.slice(0, 12);
