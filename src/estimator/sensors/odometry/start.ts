import { median } from '../../../math/statistics.js';
import type { OdometryConfig, OdometryPacket } from '../../../protocol/sensors/odometry.js';
import { proposeByVelocities, startFromVelocities } from '../../init/from-velocities.js';
import { joinProposals, type StartMethod, type StartProposal } from '../../init/start-method.js';
import { coveredPackets, type StartData } from '../../init/start.js';
import { observeIncrement, type StampedPose } from './ego-motion.js';

function proposalOf(data: StartData, [sensor, config]: [string, OdometryConfig]): StartProposal | undefined {
  const history: { previous?: StampedPose } = {};
  const all = coveredPackets<OdometryPacket>(data, sensor).flatMap(({ t, packet }) => {
    const { from = 0, to = 0, travel } = observeIncrement(history, packet, config) ?? {};
    return travel ? [{ t: t - (to - from) / 2, velocity: travel.vector, sigma: travel.sigma }] : [];
  });
  const sigma = median(all.map((sample) => sample.sigma));
  return proposeByVelocities(all, sigma, (samples) =>
    startFromVelocities(data, sensor, samples, { variance: sigma ** 2 }),
  );
}

export const odometryStart: StartMethod<OdometryConfig> = {
  rank: 1.5,
  propose: (data, sensors) => joinProposals(sensors, (sensor) => proposalOf(data, sensor)),
};
