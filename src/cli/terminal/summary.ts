// A session's sensors, diagnoses and calibration, as lines for a terminal.
import { groupsIn } from '../../estimator/fusion/calibration.js';
import type { PlaybackReport } from '../../offline/playback.js';
import { type CalibrationReport, hasConverged, isOutlying } from '../../protocol/calibration.js';
import type { Diagnosis } from '../../protocol/diagnosis.js';
import type { Health } from '../../protocol/health.js';
import type { EstimatorEvent } from '../../protocol/messages.js';
import { figure, shortHash, tabulate } from './text.js';

export function sensorLines({ sensors }: Health): string[] {
  const rows = Object.entries(sensors).map(
    ([name, { type, received, fused, waiting, innovation, noiseScale, dropped }]) => {
      const reasons = Object.entries(dropped).map(([reason, count]) => `${count} ${reason}`);
      return [
        name,
        type,
        ...[received, fused, waiting].map(String),
        figure(innovation),
        figure(noiseScale),
        reasons.join(', '),
      ];
    },
  );
  const headings = ['sensor', 'type', 'received', 'fused', 'waiting', 'innovation', 'noise scale', 'dropped'];
  return tabulate(headings, rows, (column) => column >= 2 && column <= 6);
}

/** Each diagnosis once, as it last read, with when and how often it stood. */
export function describeDiagnoses(events: EstimatorEvent[], diagnoses: Diagnosis[], start: number): string[] {
  const keyOf = ({ code, sensor }: Diagnosis): string => (sensor ? `${code} of ${sensor}` : code);
  const raised = events.flatMap(({ code, diagnosis, revised }) =>
    code === 'diagnosed' && diagnosis && !revised ? [diagnosis] : [],
  );
  const told = [...events.flatMap(({ diagnosis }) => diagnosis ?? []), ...diagnoses];
  return [...new Map(told.map((diagnosis) => [keyOf(diagnosis), diagnosis]))].flatMap(
    ([key, { message, fix, patch, since }]) => {
      const own = raised.filter((diagnosis) => keyOf(diagnosis) === key);
      const times = own.length > 1 ? `${own.length} times, first ` : '';
      const ending = diagnoses.some((diagnosis) => keyOf(diagnosis) === key) ? 'to the end' : 'cleared';
      return [
        `${key} (${times}after ${Math.max((own.at(0)?.since ?? since) - start, 0).toFixed(1)} s; ${ending})`,
        `  ${message}`,
        `  ${fix}`,
        ...(patch ? [`  Patch: ${JSON.stringify(patch)}`] : []),
      ];
    },
  );
}

/** A value whose prior is under 1e-4, such as a field in tesla, would show as 0 with fixed decimals. */
const formatted = (value: number, prior: number): string =>
  prior > 0 && prior < 1e-4 ? value.toExponential(2) : value.toFixed(5);

export function calibrationLines({ sensors, needs }: CalibrationReport): string[] {
  const rows = Object.entries(sensors).flatMap(([sensor, calibration]) =>
    groupsIn(calibration).flatMap(([group, estimate]) => {
      const { estimated, names, values, sigmas, priors } = estimate;
      if (!estimated) return [];
      return names.map((name, i) => [
        name === group ? `${sensor} ${group}` : `${sensor} ${group} ${name}`,
        formatted(values[i], priors[i]),
        formatted(sigmas[i], priors[i]),
        isOutlying(estimate, i) ? 'no: far from the rig' : hasConverged(estimate, i) ? 'yes' : 'no',
      ]);
    }),
  );
  const headings = ['calibration', 'value', 'sigma', 'converged'];
  if (rows.length === 0) return [];
  const advice = needs.flatMap(({ advice, values }) => ['', advice, `  For ${values.join(', ')}`]);
  return [...tabulate(headings, rows, (column) => column === 1 || column === 2), ...advice];
}

/** Names each map of a recorded session that was not among those given. */
export const missingMapLines = (playback?: PlaybackReport): string[] =>
  (playback?.missingMaps ?? []).map(({ recorded, used }) => {
    const instead = used === undefined ? 'ran without one' : `used another, with the hash ${shortHash(used)}`;
    const fix = 'Give --map that one, with the same anchor and sigma, as mins map get writes it.';
    return `The session had a map with the hash ${shortHash(recorded)}, and this run ${instead}. ${fix}`;
  });
