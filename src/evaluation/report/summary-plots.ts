// Plots of figures: drift by distance, and time by sensor.
import { extent, max } from 'd3-array';
import type { Assessment } from '../assess.js';
import type { Statistics } from '../figures.js';
import { Axes, type Axis, decades, type Point } from './axes.js';
import { type Content, type Markup, markup } from './markup.js';
import { colourOf, COLOURS, dot, line, outline } from './marks.js';

const UNITS = [
  ['metres', 'Translation', 'error (m)'],
  ['percent', 'Translation, by length', 'error (%)'],
  ['degrees', 'Rotation', 'error (deg)'],
] as const;

const LONGEST_LABEL = 14;

function boxMark(axes: Axes, x: number, half: number, figures: Statistics, colour: string, name: string): Content {
  const level = (value: number): Point[] => [axes.place([x - half, value]), axes.place([x + half, value])];
  const { lowerQuartile, median, upperQuartile, mean } = figures;
  const box = [...outline(level(upperQuartile), level(lowerQuartile)), level(upperQuartile)[0]];
  return [
    line(`box ${colour}`, [box], name),
    line(`line path ${colour}`, [level(median)]),
    dot(`dot ${colour}`, axes.place([x, mean]), `${name}: mean ${mean.toPrecision(3)}`),
  ];
}

/** A box for each run and length, or for a crowd of runs a line through each one's means. */
export function relativePlots({ runs }: Assessment): Markup[] {
  const ticks = runs[0].figures.relative.map(({ length }, i): [number, string] => [i, String(length)]);
  const x: Axis = { label: 'segment length (m)', domain: [-0.5, ticks.length - 0.5], ticks };
  const isCrowd = runs.length > COLOURS;
  return UNITS.flatMap(([unit, title, label]) => {
    const series = runs.map(({ figures }) =>
      figures.relative.map((row, at) => ({ at, ...row[unit] })).filter(({ mean }) => Number.isFinite(mean)),
    );
    const highest = max(series.flat(), ({ mean, upperQuartile }) => (isCrowd ? mean : Math.max(mean, upperQuartile)));
    if (highest === undefined) return [];
    const axes = new Axes(x, { label, domain: [0, 1.1 * highest || 1] });
    const slot = Math.min(0.8 / runs.length, 0.5);
    const marks = series.map((rows, i) => {
      const [colour, { name }] = [colourOf(i, runs.length), runs[i].run];
      if (isCrowd) return line(`line path ${colour}`, [rows.map(({ at, mean }) => axes.place([at, mean]))], name);
      return rows.map((row) =>
        boxMark(axes, row.at + (i - (runs.length - 1) / 2) * slot, 0.4 * slot, row, colour, name),
      );
    });
    return axes.draw(title, marks);
  });
}

export function timingPlots({ runs }: Assessment): Markup[] {
  const rows = runs.flatMap(({ run }, index) =>
    Object.entries(run.timing?.sensors ?? {}).map(([sensor, times]) => ({ sensor, index, ...times })),
  );
  const [low, high] = extent(rows.flatMap(({ meanMs, p99Ms, maxMs }) => [meanMs, p99Ms, maxMs]).filter((ms) => ms > 0));
  if (low === undefined) return [];
  const sensors = [...new Set(rows.map(({ sensor }) => sensor))].reverse();
  const ticks = sensors.map((name, i): [number, string] => [
    i,
    name.length > LONGEST_LABEL ? `${name.slice(0, LONGEST_LABEL - 1)}…` : name,
  ]);
  const axes = new Axes(
    { label: 'time (ms)', domain: decades(low, high), isLog: true },
    { label: '', domain: [-0.5, sensors.length - 0.5], ticks },
    {
      width: 360,
      height: Math.max(150, 60 + 34 * sensors.length),
      left: 24 + 6 * (max(ticks, ([, name]) => name.length) ?? 0),
    },
  );
  const marks = rows.map(({ sensor, index, meanMs, p99Ms, maxMs }) => {
    const row = sensors.indexOf(sensor) + (0.7 * ((runs.length - 1) / 2 - index)) / runs.length;
    const [mean, p99, worst] = [meanMs, p99Ms, maxMs].map((ms) => axes.place([ms, row]));
    const [colour, name] = [colourOf(index, runs.length), `${runs[index].run.name}: ${sensor}`];
    return [
      markup`<path class="line ${colour}" d="M${mean[0]} ${mean[1]}H${worst[0]}v-4 8"/>`,
      dot(`ring ${colour}`, p99, `${name}, p99`),
      dot(`dot ${colour}`, mean, `${name}, mean`),
    ];
  });
  return [axes.draw('Time for each packet', marks)];
}
