// The events and diagnoses of an offline run, as lines for the terminal.
import type { OfflineRun } from '../../offline/estimate.js';
import type { DiagnosisCode } from '../../protocol/diagnosis.js';
import { isMilestone } from '../../protocol/messages.js';
import { describeDiagnoses } from './summary.js';
import { tabulate } from './text.js';

const MOST_EVENTS = 12;
/** Diagnoses that a wrong rig may cause, though they have no patch. */
const MISFITS: DiagnosisCode[] = ['rejected', 'calibration_outlier', 'wrong_lever', 'wrong_mount', 'wheel_unit'];
const TUNE_HINT = 'To have the rig repaired from this recording: mins tune RECORDING [--rig FILE] --out FILE';

export function diagnosisLines({ events, start, estimator }: OfflineRun): string[] {
  const lines = describeDiagnoses(events, estimator.health().diagnoses, start);
  const mayBeRig = events.some(({ diagnosis }) => diagnosis && (diagnosis.patch ?? MISFITS.includes(diagnosis.code)));
  return mayBeRig ? [...lines, '', TUNE_HINT] : lines;
}

export function eventLines(run: OfflineRun): string[] {
  const [events, start] = [run.events.filter(isMilestone), run.start];
  if (events.length === 0) return [];
  const rows = events.slice(0, MOST_EVENTS).map(({ t, code, message }) => [(t - start).toFixed(2), code, message]);
  const more = events.length > MOST_EVENTS ? [`and ${events.length - MOST_EVENTS} more`] : [];
  return [...tabulate(['after (s)', 'event', ''], rows, (column) => column === 0), ...more];
}
