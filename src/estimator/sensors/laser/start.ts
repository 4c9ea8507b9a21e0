// A start in motion from a laser, by the velocities that its scans show from one to the next.
import type { LaserConfig, LaserScan } from '../../../protocol/sensors/laser.js';
import { proposeByVelocities, startFromVelocities, type VelocitySample } from '../../init/from-velocities.js';
import { joinProposals, type StartMethod, type StartProposal } from '../../init/start-method.js';
import { coveredPackets, type StartData } from '../../init/start.js';
import { followScan } from './ego-motion.js';

/** The sigma of one velocity, in m/s. */
const SIGMA = 0.05;
/** Older scans are not looked at. */
const SECONDS = 1.6;

function proposalOf(data: StartData, [sensor, config]: [string, LaserConfig]): StartProposal | undefined {
  const scans = coveredPackets<LaserScan>(data, sensor);
  const [history, all, now] = [{}, [] as VelocitySample[], data.readings[data.readings.length - 1].t];
  for (const { t, packet } of scans.filter(({ t }) => t > now - SECONDS)) {
    const increment = followScan(history, packet, config);
    if (increment?.travel)
      all.push({ t: t - packet.t + (increment.from + increment.to) / 2, velocity: increment.travel.vector });
  }
  return proposeByVelocities(all, SIGMA, (samples) =>
    startFromVelocities(data, sensor, samples, { variance: SIGMA ** 2 }),
  );
}

/** A laser shows no motion out of its plane, and so comes after the sensors that show all of it. */
export const laserStart: StartMethod<LaserConfig> = {
  rank: 3.5,
  propose: (data, sensors) => joinProposals(sensors, (sensor) => proposalOf(data, sensor)),
};
