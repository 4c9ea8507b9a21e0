import { type GroupName, groupsIn } from '../../estimator/fusion/calibration.js';
import type { SensorCalibration } from '../../protocol/calibration.js';
import type { AidingConfig } from '../../protocol/sensors/index.js';
import { calibrationErrors } from '../calibration-error.js';
import type { Comparison } from '../compare.js';
import { DEGREES } from '../pose-error.js';
import type { Markup } from './markup.js';
import { domainOf, type Sample, type Timeline, timePlot } from './time-plot.js';

interface Curve {
  title: string;
  label: string;
  isError: boolean;
  /** One for each run. */
  series: Sample[][];
}

function unitOf(group: GroupName, name: string, isError: boolean): [symbol: string, factor: number] {
  if (group === 'rotation') return [' (deg)', DEGREES];
  if (group === 'timeOffset' || group === 'readoutTime') return [' (ms)', 1000];
  if (group === 'translation' || /Radius$|^baseline$/.test(name)) return isError ? [' (mm)', 1000] : [' (m)', 1];
  return [/^[fc][xy]$/.test(name) ? ' (px)' : '', 1];
}

function trueConfig({ trueRig }: Comparison, sensor: string): AidingConfig | undefined {
  const config = trueRig && Object.hasOwn(trueRig.sensors, sensor) ? trueRig.sensors[sensor] : undefined;
  return config?.type === 'imu' ? undefined : config;
}

function addRun(curves: Map<string, Curve>, { runs, axis }: Timeline, index: number): void {
  const { run, epoch } = runs[index];
  for (const { t: stamp, sensors } of run.calibrations) {
    const t = stamp - epoch;
    if (t < axis.domain[0] || t > axis.domain[1]) continue;
    for (const [sensor, calibration] of Object.entries(sensors)) {
      const truth = trueConfig(runs[index], sensor);
      const errors = truth && calibrationErrors(calibration as SensorCalibration, truth);
      for (const [group, { estimated, names, values, sigmas }] of groupsIn(calibration)) {
        if (!estimated) continue;
        // A true rig with another model of the sensor says nothing about these values.
        const error = errors?.[group]?.length === names.length ? errors[group] : undefined;
        names.forEach((name, i) => {
          const [symbol, factor] = unitOf(group, name, error !== undefined);
          const title = `${sensor}: ${group === 'timeOffset' ? 'time offset' : group === 'intrinsics' || group === name ? name : `${group} ${name}`}`;
          const label = (error ? 'error' : 'estimate') + symbol;
          const key = `${title} ${label}`;
          const curve = curves.get(key) ?? { title, label, isError: error !== undefined, series: runs.map(() => []) };
          const value = (error ?? values)[i] * factor;
          curve.series[index].push({ t, value, centre: error ? 0 : value, bound: 3 * sigmas[i] * factor });
          curves.set(key, curve);
        });
      }
    }
  }
}

/** A plot for each estimated value: of its error where the true rig is known. */
export function calibrationPlots(timeline: Timeline): Markup[] {
  const curves = new Map<string, Curve>();
  timeline.runs.forEach((_, index) => addRun(curves, timeline, index));
  return [...curves.values()].map(({ title, label, isError, series }) =>
    timePlot(timeline, title, { label, domain: domainOf(series, isError) }, series, {
      guides: isError ? [[0, 'zero']] : [],
    }),
  );
}
