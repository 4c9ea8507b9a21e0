import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import { TREND_SAMPLES, type SensorTrend } from '../data/sensor-trend.js';
import type { RobotState } from '../data/robot.js';
import { currentPalette, type Palette } from '../map/palette.js';
import { figure, NONE, timeOfDay } from './format.js';
import { Card } from './parts.js';

const HEIGHT = 116;
const LEAST_SECONDS = 60;
/** A log axis has no place for 0. */
const FLOOR = 0.01;
const HIGH = 3;

function optionsOf(palette: Palette, onCursor: (index?: number) => void): uPlot.Options {
  const axis = { stroke: palette.muted, font: `11px ${palette.font}`, ticks: { show: false }, gap: 4 };
  const grid = { stroke: palette.grid, width: 1 };
  const markOne = (plot: uPlot): void => {
    plot.ctx.fillStyle = palette.off;
    const y = Math.round(plot.valToPos(1, 'y', true));
    for (let x = 0; x < plot.bbox.width; x += 8) plot.ctx.fillRect(plot.bbox.left + x, y, 4, 1);
  };
  return {
    width: 0,
    height: HEIGHT,
    padding: [8, 16, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false, setScale: false } },
    scales: {
      x: { time: false, range: (_, least) => [Math.max(Math.min(least, -LEAST_SECONDS), -TREND_SAMPLES), 0] },
      y: {
        distr: 3,
        range: (_, least, most) => [
          least && least < 0.1 ? FLOOR : 0.1,
          10 ** Math.ceil(Math.log10(Math.max(most, 10))),
        ],
      },
    },
    axes: [
      {
        ...axis,
        grid,
        size: 26,
        gap: 9,
        incrs: [15, 30, 60, 120],
        values: (_, ticks) => ticks.map((t) => (t === 0 ? 'now' : t % 60 ? `${t} s` : `${t / 60} min`)),
      },
      {
        ...axis,
        grid,
        size: 36,
        splits: (_, __, least, most) => [FLOOR, 0.1, 1, 10, 100, 1000].filter((y) => y >= least && y <= most),
        filter: (_, ticks) => ticks,
        values: (_, ticks) => ticks.map(String),
      },
    ],
    series: [{}, { stroke: palette.wait, width: 1.75, points: { show: false } }],
    hooks: { drawAxes: [markOne], setCursor: [({ cursor }) => onCursor(cursor.idx ?? undefined)] },
  };
}

function Plot({ name, trend, isLive }: { name: string; trend: SensorTrend; isLive: boolean }): VNode {
  const holder = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | null>(null);
  const [cursor, setCursor] = useState<number | undefined>(undefined);
  const palette = currentPalette();
  const { times, innovations } = trend;

  useLayoutEffect(() => {
    if (!holder.current) return undefined;
    const made = (plot.current = new uPlot(optionsOf(palette, setCursor), [[], []], holder.current));
    const resizes = new ResizeObserver(([{ contentRect }]) =>
      made.setSize({ width: contentRect.width, height: HEIGHT }),
    );
    resizes.observe(holder.current);
    return () => {
      resizes.disconnect();
      made.destroy();
    };
  }, [palette]);

  const now = Math.ceil(performance.now() / 1000);
  useLayoutEffect(() => {
    const values = innovations.map((value) => (value === null ? null : Math.max(value, FLOOR)));
    plot.current?.setData([times.map((time) => time - now), values]);
  }, [palette, now, times.at(-1)]);

  const value = cursor === undefined && !isLive ? null : (innovations.at(cursor ?? -1) ?? null);
  return (
    <figure aria-label={`Innovation of ${name}`}>
      <figcaption>
        <span>{name}</span>
        {cursor !== undefined && <span class="muted">{timeOfDay(1000 * times[cursor])}</span>}
        <b class={value !== null && value > HIGH ? 'warn' : undefined}>{value === null ? NONE : figure(value)}</b>
      </figcaption>
      <div ref={holder} class="plot" />
    </figure>
  );
}

export function Innovations({ robot }: { robot: RobotState }): VNode {
  const aiding = [...robot.sensors].filter(([name]) => robot.health?.sensors[name].type !== 'imu');
  return (
    <Card title="Innovations" note="χ² for each degree of freedom: near 1 if the noise is stated rightly">
      {aiding.length === 0 && <p class="empty">Its rig has no sensor but the IMU.</p>}
      <div class="plots">
        {aiding.map(([name, trend]) => (
          <Plot key={name} name={name} trend={trend} isLive={robot.isSending} />
        ))}
      </div>
    </Card>
  );
}
