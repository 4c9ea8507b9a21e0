import { calibrationErrors } from '#src/evaluation/index.js';
import { miscalibrate } from '#src/simulator/index.js';
import { drive, IMU, TIGHT } from './scenario.js';

/** Drives from a tape measure's values. `misses` are the final errors in sigmas, by value. */
export function calibrating(sensors, { seed = 1, ...scenario }) {
  const believed = miscalibrate({ sensors: { imu: IMU, ...sensors } }, { seed, level: 0.5 }).sensors;
  const run = drive({ sensors, believed, seed, sigma: TIGHT, ...scenario });
  const report = run.estimator.calibration();
  const misses = Object.entries(report.sensors).flatMap(([name, estimate]) =>
    Object.entries(calibrationErrors(estimate, run.simulation.rig.sensors[name]))
      .filter(([group]) => estimate[group].estimated)
      .flatMap(([group, errors]) =>
        errors.map((error, k) => [`${name}.${group}.${k}`, error / estimate[group].sigmas[k]]),
      ),
  );
  return { ...run, report, misses, outside: misses.filter(([, sigmas]) => Math.abs(sigmas) > 3.5) };
}
