import { average } from '../../../math/statistics.js';
import { last } from '../../../math/time.js';
import { addScaled, mean, norm, scale, ZERO } from '../../../math/vec3.js';
import type { VelocityConfig, VelocityPacket } from '../../../protocol/sensors/velocity.js';
import { ACCELERATION_SIGMA } from '../../init/consensus.js';
import { proposeByVelocities, startFromVelocities, type VelocitySample } from '../../init/from-velocities.js';
import { joinProposals, type StartMethod, type StartProposal } from '../../init/start-method.js';
import { coveredPackets, isotropic, type Start, type StartData } from '../../init/start.js';
import { estimatesAlong } from '../../init/unknown-heading.js';
import { hasHorizontal, readingOf, worstSigmaOf, zeroFilled } from './reading.js';

/** The sigma in m/s of a first velocity that is partly a guess. */
const UNMEASURED_SIGMA = 2;
/** A speed of more than this many sigmas of one reading counts as motion. */
const MOVING_SIGMAS = 2;

/** A start in the global frame's axes, from a line through the velocities. */
function startInWorld(data: StartData, sensor: string, samples: VelocitySample[], sigma: number): Start {
  const [{ t }, { t: end }] = [samples[0], last(samples)];
  const middle = average(samples.map((sample) => sample.t));
  const spread = samples.reduce((sum, sample) => sum + (sample.t - middle) ** 2, (sigma / ACCELERATION_SIGMA) ** 2);
  const a = samples.reduce((sum, sample) => addScaled(sum, sample.velocity, (sample.t - middle) / spread), ZERO);
  const v = addScaled(mean(samples.map(({ velocity }) => velocity)), a, t - middle);
  const motion = { sensor, t, end, p: ZERO, v, a, isMoving: norm(v) > MOVING_SIGMAS * sigma };
  const estimates = estimatesAlong(data, motion, { velocity: UNMEASURED_SIGMA + sigma });
  return { t, estimates, how: `from the IMU and ${sensor}`, frame: 'local', isAligned: false, isTurned: true };
}

function proposalOf(data: StartData, [sensor, config]: [string, VelocityConfig]): StartProposal | undefined {
  const [factor] = data.calibrations[sensor].intrinsics.values;
  const readings = coveredPackets<VelocityPacket>(data, sensor).flatMap(({ t, packet }) => {
    const reading = readingOf(packet, config);
    return reading && hasHorizontal(reading) ? [{ t, ...reading }] : [];
  });
  const sigma = factor * average(readings.map(worstSigmaOf));
  const all = readings.map((reading) => ({ t: reading.t, velocity: scale(zeroFilled(reading), factor) }));
  return proposeByVelocities(all, sigma, (samples) => {
    if (config.frame === 'world') return startInWorld(data, sensor, samples, sigma);
    const start = startFromVelocities(data, sensor, samples, { variance: sigma ** 2 });
    if (start && last(readings).values.some(Number.isNaN))
      start.estimates[0].sigma.velocity = isotropic(UNMEASURED_SIGMA + sigma);
    return start;
  });
}

const propose: StartMethod<VelocityConfig>['propose'] = (data, sensors) =>
  joinProposals(sensors, (sensor) => proposalOf(data, sensor));

/** A velocity in the world gives less than fixes do, and so comes after them. */
export const VELOCITY_STARTS: Record<VelocityConfig['frame'], StartMethod<VelocityConfig>> = {
  body: { rank: 1.5, propose },
  world: { rank: 5, propose },
};
