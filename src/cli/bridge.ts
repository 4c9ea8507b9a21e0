import { Command } from 'commander';
import type { BridgeFlags } from './bridge/flags.js';
import { withAccessFlags } from './flags/access.js';

export function bridgeCommand(): Command {
  const command = new Command('bridge')
    .description('Connect a live ROS robot through its foxglove_bridge, and publish its pose back as Odometry.')
    .requiredOption('--from <url>', "the robot's foxglove_bridge, such as ws://robot:8765")
    .option('--to <url>', "the server's address", 'http://127.0.0.1:8080')
    .requiredOption('--rig <file>', 'the rig, with a topic for each sensor')
    .option('--session <id>', "the session's id (default: made from the robot's host name)")
    .option('--topic <name>', 'where the pose is published', '/mins/odometry')
    .option('--frame <name>', "the pose's header.frame_id", 'map')
    .option('--child-frame <name>', "its child_frame_id (default: base_link if the rig has T_imu_body, else the IMU's)")
    .option('--rate <hz>', 'poses a second', '50')
    .option('--no-publish', 'send nothing back to the robot')
    .option('--wait <seconds>', 'after which a topic that is missing or silent is reported', '6')
    .action(async (flags: BridgeFlags) => {
      const { runBridge } = await import('./bridge/run-bridge.js');
      await runBridge(flags);
    });
  return withAccessFlags(command);
}
