import type { CalibrationReport } from '../../protocol/calibration.js';
import type { Rig } from '../../protocol/rig.js';
import { isEnabled } from '../../protocol/rig-sensors.js';

/** A report's rig is for the next boot, so a sensor that was only switched off in mid-run is switched on again. */
export function forNextBoot(report: CalibrationReport, given: Rig): CalibrationReport {
  const sensors = Object.entries(report.rig.sensors).map(([name, config]) => {
    const wasOn = Object.hasOwn(given.sensors, name) && isEnabled(given.sensors[name]);
    return [name, wasOn && !isEnabled(config) ? { ...config, enabled: true } : config] as const;
  });
  return { ...report, rig: { ...report.rig, sensors: Object.fromEntries(sensors) } };
}
