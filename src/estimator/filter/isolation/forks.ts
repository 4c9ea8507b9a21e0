// What a hypothesis does to a fork of the filter.
import { norm } from '../../../math/vec3.js';
import { boundsDrift } from '../../context/sensor-traits.js';
import { calibrationOf, recalibrate } from '../../fusion/calibration.js';
import { excludeSource, isDisagreeing } from '../../fusion/faults/agreement.js';
import { agreementOf, mainSourceOf, type Source, sourcesOf } from '../../fusion/faults/sources.js';
import { isotropic } from '../../init/start.js';
import { typeOf } from '../../sensors/index.js';
import { addVariances } from '../../state/covariance.js';
import { partOf } from '../../state/state.js';
import { inflateState } from '../../state/world.js';
import type { Filter } from '../filter.js';
import { configOf, type Hypothesis, YOUNG_SECONDS } from './hypotheses.js';

/** The relative sigma with which a scale is estimated anew. */
const SCALE_SIGMA = 0.3;
/** Radians by which a filter may be off: after a wrong velocity in tilt and yaw, and after a wrong heading in yaw. */
const MISLED = { tilt: 0.1, yaw: 0.2, heading: 0.5 };

export function exclude(filter: Filter, sources: Source[], until: number): void {
  for (const source of sources) excludeSource(agreementOf(filter, source), until);
  filter.followRig();
}

export function readmit(filter: Filter, sources: Source[]): void {
  for (const source of sources) agreementOf(filter, source).exclusion = undefined;
  filter.followRig();
}

/** Estimates a sensor's intrinsics anew, from a wide prior. */
function rescale({ records, state }: Filter, sensor: string): void {
  const { calibration } = records[sensor];
  const prior = calibration.intrinsics.values.map((value) => SCALE_SIGMA * Math.abs(value));
  const { names, values, isRotation } = calibration.intrinsics;
  const after = { ...calibration, intrinsics: { names, values, isRotation, prior, sigmas: prior } };
  recalibrate(
    calibration,
    {
      before: { ...calibration, intrinsics: { ...after.intrinsics, prior: prior.map(() => 0) } },
      after,
      reopen: false,
    },
    state,
  );
  records[sensor].isRescaled = true;
}

/** Sets a fork up for its replay. It inherits what the published filter has left out. */
export function prepareFork(fork: Filter, published: Filter, hypothesis: Hypothesis): void {
  const inherited = sourcesOf(published).filter((source) => agreementOf(published, source).exclusion);
  const suspects = hypothesis.exclude ?? [];
  exclude(fork, [...inherited, ...suspects, ...(hypothesis.admit?.sources ?? [])], published.trajectory.now);
  fork.status.screensImu = published.status.screensImu || hypothesis.screenImu === true;
  const wrongLever = hypothesis.wrongLever ?? published.status.wrongLever;
  if (wrongLever) fork.status.wrongLever = wrongLever;
  if (hypothesis.rescale) rescale(fork, hypothesis.rescale);
  // A wrong velocity from the start, or a wrong unit or mount, has misled the filter since before the checkpoint.
  const hasAlwaysMisled = ({ sensor, state }: Source): boolean =>
    state === 'velocity' &&
    (fork.context.memory.misconfigured.has(sensor) ||
      (((fork.trajectory.now < YOUNG_SECONDS && !fork.status.isGiven) || hypothesis.admit !== undefined) &&
        sourcesOf(published).some((other) => other.sensor !== sensor && boundsDrift({ observes: [other.state] }))));
  const rescaled =
    hypothesis.rescale && hypothesis.admit?.by !== 'trial' ? [mainSourceOf(fork, hypothesis.rescale)] : [];
  if ([...suspects, ...rescaled].some(hasAlwaysMisled)) forgetMotion(fork);
  // A heading that is wrong by a steady angle shows only once the robot moves, long after it has misled the filter.
  const hasMisled = (source: Source): boolean =>
    source.state === 'heading' && !isDisagreeing(agreementOf(published, source));
  if (suspects.some(hasMisled)) inflateState(fork.state, { yaw: MISLED.heading });
}

/** Makes a fork as unsure of its motion as a start is. */
function forgetMotion({ state, context, status }: Filter): void {
  const speed = norm(state.imu.v);
  inflateState(state, {
    velocity: speed,
    ...(status.isAligned && context.hasGlobalFrame && { position: speed, yaw: MISLED.yaw }),
  });
  const { gyroBiasSigma, accelBiasSigma } = context.imu;
  const sigmas = { rotation: MISLED.tilt, gyroBias: gyroBiasSigma, accelBias: accelBiasSigma };
  for (const key of ['rotation', 'gyroBias', 'accelBias'] as const)
    addVariances(state.covariance, partOf(state.imu, key), isotropic(sigmas[key] ** 2));
}

/** Admits a hypothesis's sources to its fork, once that fork has caught up with the present. */
export function admitSources(fork: Filter, { admit }: Hypothesis): void {
  if (!admit) return;
  for (const source of admit.sources) {
    const agreement = agreementOf(fork, source);
    agreement.isBelieved = admit.by === 'inflation';
    if (admit.by !== 'inflation') agreement.disagreement = undefined;
  }
  if (admit.by === 'alignment') fork.status.isAligned = false;
  readmit(fork, admit.sources);
}

/** How many times too large a sensor's readings are, by the first of its estimated intrinsics. */
export function scaleErrorOf(filter: Filter, sensor: string): number {
  const config = configOf(filter, sensor);
  return (
    calibrationOf(config, typeOf(config)).intrinsics.values[0] / filter.records[sensor].calibration.intrinsics.values[0]
  );
}
