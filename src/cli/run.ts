import { setFlagsFromString } from 'node:v8';
import { Command } from 'commander';
import { withMapFlags } from './flags/map.js';
import type { RunFlags } from './run/run-recording.js';

export function runCommand(): Command {
  const command = new Command('run')
    .description('Estimate a recording offline, and write a trajectory with a pose for every IMU sample.')
    .argument('<recording>', 'a ROS bag, an MCAP file, a PX4 ULog, or a plain, EuRoC or KITTI raw folder')
    .option('--rig <file>', "a JSON or YAML rig, in place of the recording's own")
    .option('--out <file>', 'the trajectory: .csv, .geojson, .gpx, .kml, or else TUM', 'trajectory.txt')
    .option('--smooth', 'let each pose use later data too, and give the whole run in its final frame')
    .option('--save-rig <file>', 'also write the rig with its calibrated values, as YAML or .json')
    .option('--log <file>', 'also write a run log for mins eval: covariances, events, calibration and timing');
  return withMapFlags(command).action(async (recording: string, flags: RunFlags) => {
    // Left alone, the heap grows to four times what is alive while a long table is read.
    setFlagsFromString('--heap-growing-percent=20');
    const { runRecording } = await import('./run/run-recording.js');
    await runRecording(recording, flags);
  });
}
