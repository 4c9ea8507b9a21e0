import fs from 'node:fs';
import { type Alignment, assess, renderReport, toJson, type Trial } from '../../evaluation/index.js';
import { groupsOf, notesOf, problemsOf, type Table, tablesOf } from '../../evaluation/tables.js';
import { InputError } from '../../protocol/input-error.js';
import { isFolder, isSameFile, writeLines } from '../../recordings/files.js';
import { checkWritable, fileError, openRecording } from '../../recordings/index.js';
import type { MapFlags } from '../flags/map.js';
import { printable, printSections } from '../terminal/text.js';
import { expand, prepare, readKnown } from './sources.js';

export interface EvalFlags extends MapFlags {
  truth?: string;
  align?: Alignment;
  from?: number;
  to?: number;
  segments?: number[];
  rig?: string;
  smooth?: boolean;
  trueRig?: string;
  json?: boolean;
  html?: string;
}

const GAP = 2;

/** With a line of group headings above the columns' own. */
function tableLines(table: Table): string[] {
  const rows = [table.columns.map(([, heading]) => heading), ...table.rows].map((row) => row.map(printable));
  const widths = table.columns.map((_, j) => Math.max(...rows.map((row) => row[j].length)) + (j > 0 ? GAP : 0));
  const headings = groupsOf(table).map(({ group, first, count }) => {
    if (group) widths[first] += GAP;
    const width = widths.slice(first, first + count).reduce((sum, each) => sum + each);
    widths[first] += Math.max(0, group.length + 2 * GAP - width);
    return group ? group.padStart(Math.max(width, group.length + 2 * GAP)) : ' '.repeat(width);
  });
  const lines = rows.map((row) =>
    row.map((cell, j) => (j > 0 ? cell.padStart(widths[j]) : cell.padEnd(widths[j]))).join(''),
  );
  return [table.title, headings.join('').trimEnd(), ...lines].filter(Boolean);
}

function checkReportFile(file: string, inputs: (string | undefined)[]): void {
  checkWritable(file);
  if (!fs.existsSync(file)) return;
  const destroys = (input: string): boolean => {
    if (!isFolder(input)) return isSameFile(input, file);
    const recording = openRecording(input);
    return recording.holds(file) || (recording.rigFiles?.() ?? []).some((rig) => isSameFile(rig, file));
  };
  if (inputs.some((input) => input !== undefined && destroys(input)))
    throw fileError(file, 'is one of the inputs', 'Give --html another file.');
}

export async function evaluateRuns(args: string[], flags: EvalFlags): Promise<void> {
  const { from, to, segments, html } = flags;
  if (from !== undefined && to !== undefined && from >= to)
    throw new InputError(
      'bad_request',
      '--from',
      `is ${from}, which is not before --to ${to}`,
      'Give the earlier time first.',
    );
  const places = args.flatMap(expand);
  if (html !== undefined)
    checkReportFile(html, [...places, flags.truth, flags.rig, flags.trueRig, ...(flags.map ?? [])]);
  const known = readKnown(flags.truth, flags.trueRig);
  const trials: Trial[] = [];
  for (const load of places.map((place) => prepare(place, known, flags))) trials.push(...(await load()));

  const assessment = assess(trials, { alignment: flags.align, from, to, segments });
  const problems = problemsOf(assessment);
  const isEmpty = problems.length === trials.length;
  const writesReport = html !== undefined && !isEmpty;
  if (writesReport) writeLines(html, [renderReport(assessment)]);
  if (flags.json) console.log(toJson(assessment));
  else if (!isEmpty) {
    const tables = Object.values(tablesOf(assessment)).flat();
    printSections([
      ...tables.map(tableLines),
      notesOf(assessment),
      writesReport ? [`Wrote the report to ${html}.`] : [],
    ]);
  }
  for (const problem of problems) console.error(printable(problem));
  if (problems.length > 0) process.exitCode = 1;
}
