import { EnuFrame } from '../../math/geodesy.js';
import { add, addScaled, scale, type Vec3, ZERO } from '../../math/vec3.js';
import type { GnssConfig, GnssFixPacket } from '../../protocol/sensors/gnss.js';
import { noisy, perAxis, type SensorContext, type SensorSimulator } from './simulator.js';

/** A function that gives the next fix's wandering error: a stationary Gauss-Markov process. */
function wanderingError(config: GnssConfig, { settings, random }: SensorContext): () => Vec3 {
  const draws = random.fork('wander');
  const level = Math.sqrt(settings.wander) * settings.noiseScale;
  const draw = (): Vec3 => noisy(ZERO, config.noise, (sigma) => draws.gaussian(level * sigma));
  const kept = Math.exp(-1 / (settings.rate * config.wanderSeconds));
  let error = draw();
  return () => (error = addScaled(scale(error, kept), draw(), Math.sqrt(1 - kept ** 2)));
}

export const gnssSimulator: SensorSimulator<GnssConfig, GnssFixPacket> = {
  rate: 5,
  reader(config, context) {
    const { world, settings, noise } = context;
    const frame = world.rig.origin && new EnuFrame(world.rig.origin);
    const white = scale(perAxis(config.noise), Math.sqrt(1 - settings.wander));
    const wander = wanderingError(config, context);
    return ({ p }) => {
      const enu = noisy(settings.wander > 0 ? add(p, wander()) : p, white, noise);
      return {
        ...(frame ? frame.toGeodetic(enu) : { enu }),
        ...(settings.sigma && { sigma: [...perAxis(config.noise)] }),
      };
    };
  },
};
