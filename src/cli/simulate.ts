import { Command } from 'commander';
import { withAccessFlags } from './flags/access.js';
import type { SimulateFlags } from './simulate/flags.js';

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function simulateCommand(): Command {
  const command = new Command('simulate')
    .description('Try a rig before building it: write a simulated recording, or stream it to a server.')
    .argument('<rig>', 'the robot as it truly is, in JSON or YAML; or the name of an example, such as car or laser')
    .optionsGroup('Motion:')
    .option('--trajectory <name|file>', 'car, warehouse, rover, drone, mecanum, underwater, or a TUM file')
    .option('--route <name>', 'or drive in a mapped warehouse: round, aisle or room')
    .option('--start <metres>', 'how far along the route the robot starts (default: 0)')
    .option('--duration <seconds>', 'how long, the rest included (default: 60, or the whole file)')
    .option('--rest <seconds>', 'stand still first (default: 0, or 3 with --cold-start)')
    .option('--smoothing <seconds>', 'how much to smooth a TUM file (default: by its noise)')
    .option('--cold-start', 'give the estimator no initial state')
    .optionsGroup('Sensors (flags that name one may be repeated):')
    .option('--rate <name=hz>', "a sensor's rate", collect)
    .option('--delay <[name=]seconds>', 'from a measurement to its arrival', collect)
    .option('--jitter <[name=]seconds>', 'further delay, drawn for each packet', collect)
    .option('--outage <name=from-to>', 'no packets between these seconds since the start', collect)
    .option('--noise-scale <[name=]factor>', "the true noise over the rig's", collect)
    .option('--images', 'cameras send rendered images in place of tracks')
    .option('--calibration-error [level]', 'the estimator gets a rig that is wrong by level (1) times its priorSigma')
    .optionsGroup('Runs:')
    .option('--seed <number>', 'the first seed (default: 0)')
    .option('--seeds <count>', 'several seeds, each with a folder or a session of its own')
    .option('--scenario <file>', 'further options in YAML or JSON, which flags override')
    .optionsGroup('Output:')
    .option('--out <folder>', 'write a recording for mins run')
    .option('--bag', "write the sensors' data there as a ROS 2 bag, bag.mcap")
    .option('--to <url>', 'stream to a server')
    .option('--session <id>', 'the session to stream to (default: sim-SEED)')
    .option('--speed <factor|max>', 'of the stream, over real time (default: 1)')
    .option('--force', "replace an earlier simulation's files in --out, an existing --session, or the rig's map")
    .action(async (rig: string, flags: SimulateFlags) => {
      const { runSimulation } = await import('./simulate/run-simulation.js');
      await runSimulation(rig, flags);
    });
  return withAccessFlags(command);
}
