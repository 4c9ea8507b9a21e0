import { Command } from 'commander';

export function inspectCommand(): Command {
  return new Command('inspect')
    .description('List what a recording holds: files or topics, counts, rates and time spans.')
    .argument('<recording>', 'a ROS bag, an MCAP file, a PX4 ULog, or a plain, EuRoC or KITTI raw folder')
    .option('--rig <file>', "a JSON or YAML rig to check the files against, in place of the recording's own")
    .action(async (recording: string, flags: { rig?: string }) => {
      const { inspectRecording } = await import('./inspect/inspect-recording.js');
      await inspectRecording(recording, flags.rig);
    });
}
