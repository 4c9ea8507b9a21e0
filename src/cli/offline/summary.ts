// The parts of the report that `mins run` prints.
import { evaluate } from '../../evaluation/evaluate.js';
import { hasOrientation, interpolatePoses } from '../../evaluation/reference.js';
import { isAnchored } from '../../evaluation/run.js';
import { type CalibrationReport, hasConverged } from '../../protocol/calibration.js';
import type { Diagnosis } from '../../protocol/diagnosis.js';
import type { Health } from '../../protocol/health.js';
import { type EstimatorEvent, isMilestone } from '../../protocol/messages.js';
import type { StampedPose } from '../../recordings/index.js';
import type { Run } from './estimate.js';
import { figure, tabulate } from './text.js';

const MOST_EVENTS = 12;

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

export const diagnosisLines = ({ events, start, estimator }: Run): string[] =>
  describeDiagnoses(events, estimator.health().diagnoses, start);

/** Each diagnosis once, as it last read, with when and how often it stood. */
export function describeDiagnoses(events: EstimatorEvent[], diagnoses: Diagnosis[], start: number): string[] {
  const keyOf = ({ code, sensor }: Diagnosis): string => (sensor ? `${code} of ${sensor}` : code);
  const raised = events.flatMap(({ code, diagnosis }) => (code === 'diagnosed' && diagnosis ? [diagnosis] : []));
  const told = [...events.flatMap(({ diagnosis }) => diagnosis ?? []), ...diagnoses];
  return [...new Map(told.map((diagnosis) => [keyOf(diagnosis), diagnosis]))].flatMap(
    ([key, { message, fix, since }]) => {
      const own = raised.filter((diagnosis) => keyOf(diagnosis) === key);
      const times = own.length > 1 ? `${own.length} times, first ` : '';
      const ending = diagnoses.some((diagnosis) => keyOf(diagnosis) === key) ? 'to the end' : 'cleared';
      return [
        `${key} (${times}after ${Math.max((own.at(0)?.since ?? since) - start, 0).toFixed(1)} s; ${ending})`,
        `  ${message}`,
        `  ${fix}`,
      ];
    },
  );
}

export function eventLines(run: Run): string[] {
  const [events, start] = [run.events.filter(isMilestone), run.start];
  if (events.length === 0) return [];
  const rows = events.slice(0, MOST_EVENTS).map(({ t, code, message }) => [(t - start).toFixed(2), code, message]);
  const more = events.length > MOST_EVENTS ? [`and ${events.length - MOST_EVENTS} more`] : [];
  return [...tabulate(['after (s)', 'event', ''], rows, (column) => column === 0), ...more];
}

export function calibrationLines({ sensors, needs }: CalibrationReport): string[] {
  const rows = Object.entries(sensors).flatMap(([sensor, calibration]) =>
    (['rotation', 'translation', 'timeOffset', 'intrinsics'] as const).flatMap((group) => {
      const { estimated, names, values, sigmas } = calibration[group];
      if (!estimated) return [];
      return names.map((name, i) => [
        name === group ? `${sensor} ${group}` : `${sensor} ${group} ${name}`,
        values[i].toFixed(5),
        sigmas[i].toFixed(5),
        hasConverged(calibration[group], i) ? 'yes' : 'no',
      ]);
    }),
  );
  const headings = ['calibration', 'value', 'sigma', 'converged'];
  if (rows.length === 0) return [];
  const advice = needs.flatMap(({ advice, values }) => ['', advice, `  For ${values.join(', ')}`]);
  return [...tabulate(headings, rows, (column) => column === 1 || column === 2), ...advice];
}

/** The estimate is the side that is interpolated, since it has a pose for every IMU sample. */
export function errorLines({ estimator, track }: Run, truth: StampedPose[]): string[] {
  const hasInitialState = estimator.rig.initialState !== undefined;
  const reference = interpolatePoses(track.around(truth));
  const alignments = isAnchored({ poses: [], health: estimator.health(), hasInitialState }) ? [false, true] : [true];
  const scores = alignments.map((align) => evaluate(truth, reference, { align }));
  if (scores[0].count === 0) return ["The truth has no pose within the estimate's time span."];
  const rows = scores.map(({ positionRmse, horizontalRmse, orientationRmse }, i) => [
    alignments[i] ? 'yaw and translation aligned' : 'as written',
    figure(positionRmse),
    figure(horizontalRmse),
    figure(hasOrientation(truth) ? (orientationRmse * 180) / Math.PI : NaN),
  ]);
  const subject = `RMSE at ${scores[0].count} of ${truth.length} true poses`;
  return tabulate([subject, 'position (m)', 'horizontal (m)', 'orientation (deg)'], rows, (column) => column > 0);
}
