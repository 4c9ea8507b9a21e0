import { Command } from 'commander';
import type { RigFlags } from './rig/draft-rig.js';

export function rigCommand(): Command {
  return new Command('rig')
    .description("Draft a commented rig from a recording's topics, transforms and lenses, and from Kalibr's files.")
    .argument('[recording]', 'a ROS bag, an MCAP file, a PX4 ULog, or a plain, EuRoC or KITTI raw folder')
    .option('--kalibr <files...>', "Kalibr's camera chain, its IMU file, or both")
    .option('--out <file>', 'where to write the rig, in place of standard output')
    .option('--force', 'replace that file if it exists')
    .action(async (recording: string | undefined, flags: RigFlags) => {
      const { writeDraft } = await import('./rig/draft-rig.js');
      await writeDraft(recording, flags);
    });
}
