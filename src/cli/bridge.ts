import { Command, Option } from 'commander';
import type { BridgeFlags } from './bridge/flags.js';
import { withAccessFlags } from './flags/access.js';

export function bridgeCommand(): Command {
  const command = new Command('bridge')
    .description('Connect a live ROS robot through its foxglove_bridge, and publish its pose back as Odometry and /tf.')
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
    .optionsGroup('Nav2:')
    .addOption(
      new Option(
        '--tf <links>',
        'map: publish map to odom; both: also odom to base_link (default: map if the rig has a map, else none)',
      ).choices(['none', 'map', 'both']),
    )
    .option('--odom-frame <name>', 'the frame between --frame and --child-frame', 'odom')
    .option('--transform-tolerance <seconds>', 'by which map to odom is post-dated', '1')
    .option('--planar', 'transforms hold only x, y and yaw')
    .option('--odom-topic <name>', 'where the continuous odometry is published (default: /mins/odom, with /tf)')
    .option('--initial-pose <topic>', "whose poses set the robot's place in the rig's map", '/initialpose')
    .option('--no-initial-pose', 'obey no such topic')
    .optionsGroup('Access:')
    .action(async (flags: BridgeFlags) => {
      const { runBridge } = await import('./bridge/run-bridge.js');
      await runBridge(flags);
    });
  return withAccessFlags(command);
}
