import { Command } from 'commander';
import type { TuneFlags } from './tune/tune-recording.js';

export function tuneCommand(): Command {
  return new Command('tune')
    .description('Repair a rig from a recording: units, axes, mounts, time offsets and noises. It needs no truth.')
    .argument('<recording>', 'a ROS bag, an MCAP file, a PX4 log, or a plain, EuRoC or KITTI raw folder')
    .option('--rig <file>', "a JSON or YAML rig, in place of the recording's own or of a draft")
    .requiredOption('--out <file>', 'where to write the repaired rig, as YAML with a comment at each change')
    .action(async (recording: string, flags: TuneFlags) => {
      const { tuneRecording } = await import('./tune/tune-recording.js');
      await tuneRecording(recording, flags);
    });
}
