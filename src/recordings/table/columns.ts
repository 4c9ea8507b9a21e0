// Which cell of a header is which column, and in what unit.
import { quote } from '../../protocol/input-error.js';
import type { ColumnChoice } from '../../protocol/sensors/common.js';
import type { Meaning } from './meanings.js';
import { keyOf, type Unit, unitNames, unitOf } from './units.js';

/** One cell of a header. */
export interface Heading {
  cell: string;
  place: number;
  /** Its name, without what is in brackets after it. */
  key: string;
  brackets?: string;
}

export interface Column {
  place: number;
  cell: string;
  /** Only if the header or the rig states one. */
  unit?: Unit;
  /** Whether it has the column's own name or is named in the rig, and so is surely meant. */
  isCertain: boolean;
  /** Why it cannot be read, and the fix. */
  flaw?: [string, string];
}

const LONGEST_NAME = 200;
/** A number in brackets is an index, as in q[0]. */
const BRACKETS = /[[(](?!\d+[\])])([^[\]()]*)[\])]$/;
/** These say nothing of the unit. */
const NO_UNIT = /^(|utc|gmt|gps|gpst|unix|epoch|iso|iso8601|wgs84)$/;

export function headingOf(cell: string, place: number): Heading {
  if (cell.length > LONGEST_NAME) return { cell, place, key: '' };
  const brackets = BRACKETS.exec(cell);
  return { cell, place, key: keyOf(cell.slice(0, brackets?.index)), brackets: brackets?.[1] };
}

const compiled = new Map<string, { whole: RegExp; start: RegExp }>();

function matchersOf(pattern: string): { whole: RegExp; start: RegExp } {
  const matchers = compiled.get(pattern) ?? {
    whole: new RegExp(`^(?:${pattern})$`),
    start: new RegExp(`^(?:${pattern}).`),
  };
  compiled.set(pattern, matchers);
  return matchers;
}

/** The longest spelling of a unit. */
const LONGEST_UNIT = 12;

/** The unit's text, which may be empty, if the heading has a name of that pattern. A unit may end the name, as in time_ms. */
function unitText({ key, brackets }: Heading, pattern: string, { quantity }: Meaning): string | undefined {
  const { whole, start } = matchersOf(pattern);
  if (whole.test(key)) return brackets ?? '';
  if (!quantity || !start.test(key)) return undefined;
  for (let at = Math.max(1, key.length - LONGEST_UNIT); at < key.length; at++)
    if (unitOf(quantity, key.slice(at)) && whole.test(key.slice(0, at))) return brackets ?? key.slice(at);
  return undefined;
}

function withUnit(
  { cell, place }: Heading,
  text: string,
  name: string,
  { quantity }: Meaning,
): Omit<Column, 'isCertain'> {
  const unit = quantity && unitOf(quantity, text);
  if (!quantity || unit || NO_UNIT.test(keyOf(text))) return { place, cell, unit };
  const fix = `State one of ${unitNames(quantity).join(', ')}, in the header or in the rig, as columns: {${name}: {unit: UNIT}}.`;
  return { place, cell, flaw: [`has the unit ${quote(text)} for the column ${name}`, fix] };
}

function byUsualNames(headings: Heading[], name: string, meaning: Meaning, unit?: string): Column | undefined {
  // Among times, T (°C) is a temperature.
  let inOtherUnit: Column | undefined;
  for (const [rank, pattern] of [keyOf(name), ...(meaning.names ?? [])].entries()) {
    const found = headings.flatMap((heading): Column | [] => {
      const text = unitText(heading, pattern, meaning);
      return text === undefined ? [] : { ...withUnit(heading, unit ?? text, name, meaning), isCertain: rank === 0 };
    });
    const plain = found.filter(({ cell }) => cell.toLowerCase() === name);
    const [first, second] = plain.length > 0 ? plain : found.filter(({ flaw }) => !flaw);
    inOtherUnit ??= found.at(0);
    if (!second && first) return first;
    if (!second) continue;
    const problem =
      plain.length > 0
        ? `has two columns named ${name}`
        : `has ${quote(first.cell)} and ${quote(second.cell)}, and either may be ${name}`;
    return { ...first, flaw: [problem, `Remove or rename one, or choose in the rig, as columns: {${name}: NAME}.`] };
  }
  return inOtherUnit;
}

export const partsOf = (choice?: ColumnChoice): { name?: string | number; unit?: string } =>
  typeof choice === 'object' ? choice : { name: choice };

function byChosenName(headings: Heading[], chosen: string | number): Heading | undefined {
  if (typeof chosen === 'number') return headings.at(chosen - 1);
  const { key } = headingOf(chosen, 0);
  return headings.find(({ cell }) => cell === chosen) ?? headings.find((heading) => key && heading.key === key);
}

/** The column `name`: as the rig has chosen, or else by its own name, or else by one of its others. */
export function findColumn(
  headings: Heading[],
  name: string,
  meaning: Meaning,
  choice?: ColumnChoice,
): Column | undefined {
  const { name: chosen, unit } = partsOf(choice);
  if (chosen === undefined) return byUsualNames(headings, name, meaning, unit);
  const heading = byChosenName(headings, chosen);
  if (!heading) return undefined;
  const ending = /_([^_]+(_s2?|_h)?)$/.exec(heading.cell)?.[1] ?? '';
  const stated = unit ?? heading.brackets ?? (meaning.quantity && unitOf(meaning.quantity, ending) ? ending : '');
  return { ...withUnit(heading, stated, name, meaning), isCertain: true };
}
