import { nominalCalibration, withCalibration } from '../estimator/filter/nominal-calibration.js';
import { moveParameter } from '../estimator/state/correct.js';
import { Random } from '../math/random.js';
import { checkRange } from '../protocol/check-range.js';
import { suggest } from '../protocol/explain.js';
import { InputError, quote } from '../protocol/input-error.js';
import { parseRig, type Rig, type RigInput } from '../protocol/rig.js';
import type { AidingConfig, SensorConfig } from '../protocol/sensors/index.js';

type Groups = AidingConfig['calibrate'];

export interface Miscalibration {
  seed?: number;
  /** A factor on each sensor's priorSigma. */
  level?: number;
  /** What is wrong. The default is each sensor's `calibrate`, or everything if the rig calibrates nothing. */
  groups?: Groups;
  /** Whose calibration is wrong. The default is all. */
  sensors?: string[];
  /** false makes the rig take its wrong values as true. */
  calibrate?: boolean;
}

const EVERYTHING: Groups = ['extrinsics', 'intrinsics', 'timeOffset'];

function withErrors(truth: SensorConfig, calibrate: Groups, level: number, random: Random): SensorConfig {
  const sigmas = Object.entries(truth.priorSigma).map(([key, sigma]) => [key, sigma * level]);
  const config = { ...truth, calibrate, priorSigma: Object.fromEntries(sigmas) as object } as SensorConfig;
  const calibration = nominalCalibration(config);
  for (const [name, group] of Object.entries(calibration)) {
    const draws = random.fork(name);
    moveParameter(
      group,
      group.prior.map((sigma) => draws.gaussian(sigma)),
    );
  }
  return withCalibration(config, calibration);
}

/** The rig as a tape measure gives it: wrong by a draw of the priors that it states. Throws an InputError. */
export function miscalibrate(truth: RigInput | Rig, options: Miscalibration = {}): Rig {
  const rig = parseRig(truth);
  // The IMU's factors are wrong only in a rig that calibrates them.
  const candidates = Object.entries(rig.sensors).filter(
    ([, { type, calibrate }]) => type !== 'imu' || calibrate.length > 0,
  );
  const names = candidates.map(([name]) => name);
  const { seed = 0, level = 1, groups, sensors = names, calibrate = true } = options;
  checkRange('level', level, 1e-6, 100);
  const stray = sensors.find((name) => !names.includes(name));
  if (stray !== undefined)
    throw new InputError(
      'bad_config',
      'sensors',
      `names ${quote(stray)}, which has no calibration`,
      suggest(stray, names),
    );
  const isListed = candidates.some(([, config]) => config.calibrate.length > 0);
  const random = new Random(seed).fork('calibration');
  for (const [name, config] of candidates.filter(([name]) => sensors.includes(name))) {
    const possible: Groups = config.type === 'nonholonomic' ? ['extrinsics'] : EVERYTHING;
    const asked: Groups = groups ?? (isListed ? config.calibrate : possible);
    const listed = config.type === 'imu' ? asked.filter((group) => group === 'intrinsics') : asked;
    const wrong = withErrors(config, listed, level, random.fork(name));
    rig.sensors[name] = calibrate ? wrong : { ...wrong, calibrate: [] };
  }
  return parseRig(rig);
}
