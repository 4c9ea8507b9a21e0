// An assessment as text, for the terminal and the report alike.
import type { Alignment } from './align.js';
import type { Assessment } from './assess.js';
import type { Figures, Statistics } from './figures.js';

export interface Table {
  title: string;
  /** For each column, the group that it belongs to and its own heading. The first column names the row. */
  columns: [group: string, heading: string][];
  rows: string[][];
}

type Column = [group: string, heading: string, read: (figures: Figures) => number, format?: (value: number) => string];

const ALIGNED: Record<Alignment, string> = {
  none: 'not aligned',
  start: 'yaw and translation aligned at the first pose',
  yaw: 'yaw and translation aligned',
  se3: 'SE(3) aligned',
};

/** Three significant digits, with their zeros. */
function digits(value: number): string {
  if (value === 0 || Math.abs(value) >= 99.95) return value.toFixed(0);
  return Math.abs(value) < 1e-4 ? value.toExponential(1) : value.toPrecision(3);
}
const whole = (value: number): string => (Number.isInteger(value) ? String(value) : value.toFixed(1));
const percent = (share: number): string => (100 * share).toFixed(1);
const cell = (value: number, format = digits): string => (Number.isFinite(value) ? format(value) : '-');

const ateColumns = (group: string, read: (figures: Figures) => Statistics): Column[] => [
  [group, 'RMSE', (figures) => read(figures).rmse],
  [group, 'median', (figures) => read(figures).median],
  [group, 'max', (figures) => read(figures).max],
];

const ATE: Column[] = [
  ...ateColumns('position (m)', ({ ate }) => ate.positionMetres),
  ...ateColumns('horizontal (m)', ({ ate }) => ate.horizontalMetres),
  ...ateColumns('orientation (deg)', ({ ate }) => ate.orientationDegrees),
];

const CONSISTENCY: Column[] = [
  ['', 'poses', ({ count }) => count, whole],
  ['', 'path (m)', ({ pathLength }) => pathLength, (metres) => metres.toFixed(1)],
  ['', 'coverage (%)', ({ coverage }) => coverage, percent],
  ['', 'resets', ({ resets }) => resets, whole],
  ['position', 'NEES', ({ nees }) => nees.position.mean],
  ['position', 'in 3σ (%)', ({ nees }) => nees.position.inside3Sigma, percent],
  ['orientation', 'NEES', ({ nees }) => nees.orientation.mean],
  ['orientation', 'in 3σ (%)', ({ nees }) => nees.orientation.inside3Sigma, percent],
];

const CPU: Column[] = [
  ['', 'robot (s)', ({ timing }) => timing.robotSeconds],
  ['', 'CPU (s)', ({ timing }) => timing.cpuSeconds],
  ['', '× real time', ({ timing }) => timing.timesRealTime],
];

function byRun({ runs, summary }: Assessment, title: string, columns: Column[]): Table[] {
  const named = runs.map(({ run, figures }): [string, Figures] => [run.name, figures]);
  if (summary) named.push(['mean', summary.mean], ['std dev', summary.deviation]);
  const rows = named.map(([name, figures]) => [
    name,
    ...columns.map(([, , read, format]) => cell(read(figures), format)),
  ]);
  return [
    { title, columns: [['', 'run'], ...columns.map(([group, heading]): [string, string] => [group, heading])], rows },
  ];
}

function relativeTable({ relative }: Figures, deviation?: Figures): Table[] {
  if (relative.length === 0) return [];
  const units = [
    ['metres', 'm'],
    ['percent', '%'],
    ['degrees', 'deg'],
  ] as const;
  const second = deviation ? 'std dev' : 'max';
  const rows = relative.map((row, i) => [
    `${row.length} m`,
    cell(row.segments, whole),
    ...units.flatMap(([unit]) => [
      cell(row[unit].mean),
      cell(deviation ? deviation.relative[i][unit].mean : row[unit].max),
    ]),
  ]);
  const columns = units.flatMap(([unit, symbol]): Table['columns'] => {
    const group = `${unit === 'degrees' ? 'rotation' : 'translation'} (${symbol})`;
    return [
      [group, 'mean'],
      [group, second],
    ];
  });
  const title = `Relative error by distance${deviation ? ", over the runs' means" : ''}`;
  return [{ title, columns: [['', 'length'], ['', 'segments'], ...columns], rows }];
}

function packetTable({ timing }: Figures, isMean: boolean): Table[] {
  const rows = Object.entries(timing.sensors).map(([sensor, { packets, meanMs, p99Ms, maxMs }]) => [
    sensor,
    cell(packets, whole),
    ...[meanMs, p99Ms, maxMs].map((value) => cell(value)),
  ]);
  const columns = ['sensor', 'packets', 'mean (ms)', 'p99 (ms)', 'max (ms)'].map((name): [string, string] => [
    '',
    name,
  ]);
  return [{ title: `Time for each packet${isMean ? ', mean of the runs' : ''}`, columns, rows }];
}

export function tablesOf(assessment: Assessment): Record<'accuracy' | 'relative' | 'timing', Table[]> {
  const { alignment, runs, summary } = assessment;
  const typical = summary?.mean ?? runs[0].figures;
  return {
    accuracy: [
      ...byRun(assessment, `Absolute trajectory error, ${ALIGNED[alignment]}`, ATE),
      ...byRun(assessment, 'Coverage and consistency (ideal: NEES 3, and 99.7% inside 3σ)', CONSISTENCY),
    ],
    relative: relativeTable(typical, summary?.deviation),
    timing: runs.some(({ run }) => run.timing)
      ? [...byRun(assessment, 'Timing', CPU), ...packetTable(typical, runs.length > 1)]
      : [],
  };
}

/** Each note once, with the runs that it is about unless that is all of them. */
export function notesOf({ runs }: Assessment): string[] {
  const notes = [...new Set(runs.flatMap(({ notes }) => notes))].map((note) => {
    const names = runs.filter(({ notes }) => notes.includes(note)).map(({ run }) => run.name);
    return names.length === runs.length ? note : `${names.join(', ')}: ${note}`;
  });
  const scored = runs.filter(({ errors }) => errors.length > 0).length;
  if (scored > 0 && scored < runs.length)
    notes.push(`Only ${scored} of ${runs.length} runs have errors that enter the mean.`);
  return notes;
}

export const problemsOf = ({ runs }: Assessment): string[] =>
  runs.flatMap(({ run, problem }) => (problem ? [`${run.name}: ${problem}`] : []));

/** Neighbouring columns of one group, as a heading above them spans them. */
export function groupsOf({ columns }: Table): { group: string; first: number; count: number }[] {
  const firsts = columns.flatMap(([group], j) => (j === 0 || group !== columns[j - 1][0] ? [j] : []));
  return firsts.map((first, k) => ({
    group: columns[first][0],
    first,
    count: (firsts.at(k + 1) ?? columns.length) - first,
  }));
}
