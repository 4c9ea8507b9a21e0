import { setTimeout as sleep } from 'node:timers/promises';
import { groupsIn } from '../../estimator/fusion/calibration.js';
import type { CalibrationReport } from '../../protocol/calibration.js';
import { checkWritable, writeRig } from '../../recordings/index.js';
import type { AccessFlags } from '../flags/access.js';
import { clientOf } from '../remote/client-of.js';
import { calibrationLines } from '../terminal/summary.js';
import { printSections } from '../terminal/text.js';

export interface CalibrationFlags extends AccessFlags {
  server: string;
  watch?: boolean;
  saveRig?: string;
}

function print(report: CalibrationReport): void {
  const lines = calibrationLines(report);
  const hasConverged = Object.values(report.sensors).every(
    (sensor) => sensor.converged || !groupsIn(sensor).some(([, { estimated }]) => estimated),
  );
  if (lines.length === 0) console.log("Nothing is being calibrated. List what to estimate in a sensor's calibrate.");
  else printSections([lines, hasConverged ? ['All has converged.'] : []]);
}

export async function showCalibration(
  session: string,
  { server, watch, saveRig, ...access }: CalibrationFlags,
): Promise<void> {
  const client = clientOf('--server', server, access);
  if (saveRig !== undefined) checkWritable(saveRig);
  for (;;) {
    const report = await client.getCalibration(session);
    if (watch) console.clear();
    print(report);
    // Each time, since some values never converge and the watch then ends by Ctrl-C.
    if (saveRig !== undefined) {
      writeRig(saveRig, report.rig);
      printSections([[`Wrote the calibrated rig to ${saveRig}.`]]);
    }
    if (!watch || report.needs.length === 0) return;
    await sleep(1000);
  }
}
