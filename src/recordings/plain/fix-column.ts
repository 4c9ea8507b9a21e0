// A receiver's fix column: words, or the numbers of one of several codes that contradict each other.
import { quote } from '../../protocol/input-error.js';
import { fileError } from '../files.js';
import type { Column } from '../table/columns.js';
import { isEmpty, isNumber, plainNumber } from '../table/numbers.js';
import type { Warn } from '../table/stamps.js';
import { keyOf } from '../table/units.js';

export type Fix = 'none' | '2d' | '3d' | 'dgps' | 'rtkFloat' | 'rtkFixed';

const WORDS: [RegExp, Fix][] = [
  [/^(status)?(none|no|nofix|nogps|false|invalid|void|v|lost|dr|deadreckoning|estimated|timeonly)$/, 'none'],
  [/^(fix)?2d(fix)?$/, '2d'],
  [/^(status)?(fix|(fix)?3d(fix)?|true|yes|valid|ok|a|gps|gpsfix|gnss|single|sps|autonomous|standalone)$/, '3d'],
  [/^(status)?(3d)?(dgps|dgnss|sbas|waas|differential|ppp)(fix)?$/, 'dgps'],
  [/^(rtk)?float(rtk)?$/, 'rtkFloat'],
  [/^(status)?(rtk|rtkfix|(rtk)?fixed(rtk)?|gbas(fix)?)$/, 'rtkFixed'],
];

/** The likeliest first. True and false as 1 and 0 agree with NMEA. */
const CODES: Record<string, Record<number, Fix | undefined>> = {
  nmea: { 0: 'none', 1: '3d', 2: 'dgps', 4: 'rtkFixed', 5: 'rtkFloat', 6: 'none', 7: 'none', 8: 'none', 9: 'dgps' },
  fixType: { 0: 'none', 1: 'none', 2: '2d', 3: '3d', 4: 'dgps', 5: 'rtkFloat', 6: 'rtkFixed', 7: '3d', 8: 'dgps' },
  navSatStatus: { [-2]: 'none', [-1]: 'none', 0: '3d', 1: 'dgps', 2: 'rtkFixed' },
  rtklib: { 0: 'none', 1: 'rtkFixed', 2: 'rtkFloat', 3: 'dgps', 4: 'dgps', 5: '3d', 6: 'dgps' },
};
const CODE_BY_NAME: [RegExp, string][] = [
  [/qual/, 'nmea'],
  [/statusstatus/, 'navSatStatus'],
];

/** What the filter makes of a fix. */
const useOf = (fix?: Fix): string => (fix === 'none' ? 'no fix' : fix === '2d' ? 'a fix without height' : 'a fix');

const HOW = `State its code in the rig, as columns: {fix: {unit: CODE}}, with one of ${Object.keys(CODES).join(', ')}.`;

/** The codes that have all these numbers, and by which the receiver had a whole fix at some time. */
function fittingCodes(numbers: number[], name: string): string[] {
  const known = ['nmea', 'fixType', 'navSatStatus'].filter((code) => numbers.every((each) => CODES[code][each]));
  const named = CODE_BY_NAME.find(([pattern]) => pattern.test(keyOf(name)))?.[1] ?? '';
  if (known.includes(named)) return [named];
  return known.filter((code) => numbers.some((each) => useOf(CODES[code][each]) === 'a fix'));
}

/** What each of a column's distinct `cells` means. It warns where that is a guess, and of cells that mean nothing. */
export function readFixes(file: string, column: Column, cells: Set<string>, warn: Warn): Map<string, Fix> {
  const numberOf = (cell: string): number => Number(plainNumber(cell));
  const numbers = [...cells].filter(isNumber).map(numberOf);
  const [code, ...rivals] = column.unit ? [column.unit.name] : fittingCodes(numbers, column.cell);
  const where = `in its column ${quote(column.cell)}`;
  const fixes = new Map<string, Fix>();
  const unknown: string[] = [];
  for (const cell of cells) {
    const fix = isNumber(cell)
      ? code
        ? CODES[code][numberOf(cell)]
        : undefined
      : WORDS.find(([word]) => word.test(keyOf(cell)))?.[1];
    if (fix) fixes.set(cell, fix);
    else if (!isEmpty(cell)) unknown.push(cell);
  }
  if (unknown.length > 0) {
    const problem = `has ${unknown.slice(0, 5).map(quote).join(', ')} ${where}, which ${column.unit ? `the code ${code} does not have` : 'no known code of fixes explains'}`;
    if (column.unit) throw fileError(file, problem, HOW);
    warn(`${file} ${problem}. Those rows count as fixes. ${isNumber(unknown[0]) ? HOW : 'Write none for no fix.'}`);
  }
  for (const rival of rivals) {
    const disputed = numbers.find((each) => useOf(CODES[code][each]) !== useOf(CODES[rival][each]));
    if (disputed === undefined) continue;
    const meanings = [code, rival].map((each) => `${useOf(CODES[each][disputed])} in ${each}`).join(' and ');
    warn(`${file} has ${disputed} ${where}, which is ${meanings}. It is read as ${code}. ${HOW}`);
    break;
  }
  return fixes;
}
