// The paper's section 6.5.
import { average, rms } from '#src/math/statistics.js';
import type { Miscalibration } from '#src/simulator/index.js';
import type { Kind } from '../robots.js';
import { percent } from '../measure.js';
import { type Experiment, meanOf, short } from './findings.js';
import type { Trial } from './lab.js';
import type { Drive, Value } from './trial.js';

/** At 1 Hz a receiver needs minutes to show its lever arm and its clock. */
const QUICK_FIXES = { gnss: { rate: 10 } };
const COURSES: Drive[] = [
  { kinds: ['camera', 'gnss', 'wheel', 'lidar'], trajectory: 'rover', pace: 3.5, seconds: 40, faults: QUICK_FIXES },
  { kinds: ['pose'], trajectory: 'drone', pace: 2, seconds: 30 },
];
const WRONG_STARTS = COURSES.flatMap((drive) =>
  [1, 2, 3, 4].map((start): Trial => ({ drive, miscalibration: { level: 0.5, seed: 1000 * start } })),
);
/**
 * A consistent filter keeps 99.7% inside. But an error persists through a run, and the four starts of a seed share its
 * noise, so among hundreds of values and seeds one will lie outside for much of its time: a tenth of that value's share.
 */
const LEAST_INSIDE = { all: 0.99, each: 0.9 };

const insideShare = (values: Value[]): number =>
  average(values.flatMap(({ errors, sigmas }) => errors.map((error, i) => Number(Math.abs(error) <= 3 * sigmas[i]))));

function groupBy(values: Value[], keyOf: (value: Value) => string): [string, Value[]][] {
  const keys = [...new Set(values.map(keyOf))];
  return keys.map((key) => [key, values.filter((value) => keyOf(value) === key)]);
}

/** Values with one unit share a row. */
function rowOf({ kind, group, name }: Value): string {
  const families = { 'focal length': /^f[xy]$/, centre: /^c[xy]$/, distortion: /^[kp]\d$/, radius: /Radius$/ };
  const family = Object.entries(families).find(([, pattern]) => pattern.test(name))?.[0];
  return `${kind} ${group === 'intrinsics' ? (family ?? name) : group}`;
}

export const convergence: Experiment = {
  title: 'Calibration from four wrong starts',
  trials: WRONG_STARTS,
  findings(resultsOf) {
    const values = WRONG_STARTS.flatMap(resultsOf).flatMap((result) => result.values);
    const rows = groupBy(values, rowOf).map(([label, own]) => [
      label,
      ...[0, -1].map((at) => short(rms(own.map(({ errors }) => errors.at(at) ?? NaN)))),
      short(rms(own.map(({ sigmas }) => sigmas.at(-1) ?? NaN))),
      percent(average(own.map(({ converged }) => Number(converged)))),
      percent(insideShare(own)),
    ]);
    const parameters = groupBy(values, ({ kind, group, name }) => `${kind} ${group} ${name}`);
    const [worst, share] = parameters
      .map(([name, own]) => [name, insideShare(own)] as const)
      .sort((a, b) => a[1] - b[1])[0];
    return {
      tables: [[['value', 'first error', 'last error', 'last sigma', 'converged', 'inside 3 sigma'], ...rows]],
      claims: [
        [`all ${parameters.length} kinds of value converge in every run`, values.every(({ converged }) => converged)],
        [
          `together they are inside 3 sigma ${percent(LEAST_INSIDE.all)} of the time (${percent(insideShare(values))})`,
          insideShare(values) >= LEAST_INSIDE.all,
        ],
        [
          `each is inside 3 sigma ${percent(LEAST_INSIDE.each)} of the time (least: ${worst}, ${percent(share)})`,
          share >= LEAST_INSIDE.each,
        ],
      ],
    };
  },
};

type Group = NonNullable<Miscalibration['groups']>[number];
const LEVELS = [0.1, 0.3, 1];
const GROUPS_OF: [Kind, Group[]][] = [
  ['camera', ['extrinsics', 'timeOffset', 'intrinsics']],
  ['lidar', ['extrinsics', 'timeOffset']],
  ['wheel', ['extrinsics', 'timeOffset', 'intrinsics']],
  ['gnss', ['extrinsics', 'timeOffset']],
];
const SUBJECTS = GROUPS_OF.flatMap(([kind, groups]) => groups.map((group) => ({ kind, group })));

const spoiled = ({ kind, group }: (typeof SUBJECTS)[number], level: number, calibrate: boolean): Trial => ({
  drive: { kinds: [kind], trajectory: kind === 'wheel' ? 'rover' : 'drone', pace: 2, seconds: 12, faults: QUICK_FIXES },
  miscalibration: { level, groups: [group], calibrate },
});

export const perturbation: Experiment = {
  title: 'Growing calibration errors, with calibration on and off',
  trials: SUBJECTS.flatMap((subject) =>
    LEVELS.flatMap((level) => [true, false].map((isOn) => spoiled(subject, level, isOn))),
  ),
  findings(resultsOf) {
    const cell = (trial: Trial): string =>
      `${short(meanOf(resultsOf(trial), 'positionRmse'))} (${short(meanOf(resultsOf(trial), 'positionNees'))})`;
    const rows = SUBJECTS.map((subject) => [
      `${subject.kind} ${subject.group}`,
      ...[true, false].flatMap((isOn) => LEVELS.map((level) => cell(spoiled(subject, level, isOn)))),
    ]);
    const calibrated = SUBJECTS.flatMap((subject) => LEVELS.map((level) => resultsOf(spoiled(subject, level, true))));
    return {
      tables: [
        [['m (NEES)', ...['on', 'off'].flatMap((state) => LEVELS.map((level) => `${state}, ${level}`))], ...rows],
      ],
      claims: [
        [
          'with calibration, position NEES is under 5 at every level',
          calibrated.every((results) => meanOf(results, 'positionNees') < 5),
        ],
      ],
    };
  },
};
