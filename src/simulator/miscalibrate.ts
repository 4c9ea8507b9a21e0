import { calibratedConfig, calibrationOf } from '../estimator/fusion/calibration.js';
import { typeOf } from '../estimator/sensors/index.js';
import { moveParameter } from '../estimator/state/correct.js';
import { Random } from '../math/random.js';
import { suggest } from '../protocol/explain.js';
import { InputError, quote } from '../protocol/input-error.js';
import { parseRig, type Rig, type RigInput } from '../protocol/rig.js';
import type { AidingConfig } from '../protocol/sensors/index.js';
import { checkRange } from './check-range.js';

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

function withErrors(truth: AidingConfig, calibrate: Groups, level: number, random: Random): AidingConfig {
  const sigmas = Object.entries(truth.priorSigma).map(([key, sigma]) => [key, sigma * level]);
  const config = { ...truth, calibrate, priorSigma: Object.fromEntries(sigmas) as object } as AidingConfig;
  const calibration = calibrationOf(config, typeOf(config));
  for (const [name, group] of Object.entries(calibration)) {
    const draws = random.fork(name);
    moveParameter(
      group,
      group.prior.map((sigma) => draws.gaussian(sigma)),
    );
  }
  return calibratedConfig(config, typeOf(config), calibration);
}

/** The rig as a tape measure gives it: wrong by a draw of the priors that it states. Throws an InputError. */
export function miscalibrate(truth: RigInput | Rig, options: Miscalibration = {}): Rig {
  const rig = parseRig(truth);
  const aiding = Object.entries(rig.sensors).filter(
    (entry): entry is [string, AidingConfig] => entry[1].type !== 'imu',
  );
  const names = aiding.map(([name]) => name);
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
  const isListed = aiding.some(([, config]) => config.calibrate.length > 0);
  const random = new Random(seed).fork('calibration');
  for (const [name, config] of aiding.filter(([name]) => sensors.includes(name))) {
    const possible: Groups = config.type === 'nonholonomic' ? ['extrinsics'] : EVERYTHING;
    const wrong = withErrors(config, groups ?? (isListed ? config.calibrate : possible), level, random.fork(name));
    rig.sensors[name] = calibrate ? wrong : { ...wrong, calibrate: [] };
  }
  return parseRig(rig);
}
