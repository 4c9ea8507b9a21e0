// What mins tune prints.
import { type Change, shown } from '../../tuning/rig-text.js';
import { type Fit, type SensorFit, totalOf } from '../../tuning/trials/fit.js';
import type { Tuning } from '../../tuning/tune.js';
import { tabulate } from '../terminal/text.js';

function changeLines(changes: Change[]): string[] {
  if (changes.length === 0) return ['No change: no other rig explains this recording clearly better.'];
  const lines = changes.flatMap(({ path, before, after, evidence }, k) => [
    `  ${path.slice(path[0] === 'sensors' ? 1 : 0).join('.')}: ${shown(after)} (was ${shown(before)})`,
    ...(evidence === changes[k + 1]?.evidence ? [] : [`    ${evidence}`]),
  ]);
  return ['Changes:', ...lines];
}

function fitLines(before: Fit, after: Fit): string[] {
  const cells = (of: (fit: SensorFit) => string, sensor: string): string[] =>
    [before, after].map(({ sensors }) => of(sensors[sensor]));
  const rows = Object.keys(after.sensors).map((sensor) => [
    sensor,
    ...cells(({ surprise }) => surprise.toFixed(2), sensor),
    ...cells(({ unused }) => `${(100 * unused).toFixed(0)}%`, sensor),
  ]);
  const total = ['all', ...[before, after].map((fit) => totalOf(fit).toFixed(2)), '', ''];
  return [
    ...tabulate(
      ['sensor', 'surprise before', 'after', 'unused before', 'after'],
      [...rows, total],
      (column) => column > 0,
    ),
    `Resets: ${before.resets} before, ${after.resets} after.`,
  ];
}

export function tuningSections(tuning: Tuning, changes: Change[]): string[][] {
  if (tuning.lack !== undefined) return [[`Too little evidence, so nothing is changed. ${tuning.lack}`]];
  const { before, after, span, trials, unshown } = tuning;
  const [from, to] = span.map((seconds) => seconds.toFixed(0));
  return [
    changeLines(changes),
    [
      `Fit from ${from} to ${to} s, after ${trials} runs. A sensor that the filter predicts well has a surprise of 1 or less.`,
      ...fitLines(before, after),
    ],
    unshown.length > 0 ? ['This recording could not show:', ...unshown.map((line) => `  ${line}`)] : [],
  ];
}
