import { Command } from 'commander';
import { withAccessFlags } from './flags/access.js';
import { MAP_PLACE, withMapSettingFlags } from './flags/map.js';
import type { BuildFlags } from './map/build-map.js';
import type { GetFlags, ListFlags, PutFlags, ServerFlags } from './map/stored-maps.js';

const stored = (): Promise<typeof import('./map/stored-maps.js')> => import('./map/stored-maps.js');

const withServer = (command: Command): Command =>
  withAccessFlags(command.option('--server <url>', "the server's address", 'http://127.0.0.1:8080'));

export function mapCommand(): Command {
  const build = new Command('build')
    .description("Make a map from a recording's laser or LiDAR scans, with its loops closed.")
    .argument('<recording>', "a ROS bag, an MCAP file such as a session's, or a plain or KITTI raw folder")
    .option('--rig <file>', "a JSON or YAML rig, in place of the recording's own")
    .requiredOption('--out <folder>', 'where to write the map, trajectory.txt and the picture map.png')
    .option('--grid', 'an occupancy grid also from a LiDAR, in place of a point cloud')
    .option('--resolution <metres>', "of a grid's cells (default: 0.05) or a cloud's voxels (default: 0.1)")
    .option('--force', 'also write over files that exist')
    .action(async (place: string, flags: BuildFlags) => (await import('./map/build-map.js')).buildMap(place, flags));
  const put = new Command('put')
    .description('Store a map on a server. Robots that use the name move over to it without a reset.')
    .argument('<name>', 'what rigs call it in their key map')
    .argument('<file>', MAP_PLACE)
    .action(async (name: string, place: string, flags: PutFlags) => (await stored()).putMap(name, place, flags));
  const list = new Command('list')
    .description('Show the stored maps, and the sessions that use them.')
    .option('--json', 'as JSON')
    .action(async (flags: ListFlags) => (await stored()).listMaps(flags));
  const get = new Command('get')
    .description("Download a map, as a grid's YAML file and image or as a PCD or PLY file.")
    .argument('<name>', 'the map')
    .option('--out <path>', 'a folder, or a file that ends in .yaml, .pcd or .ply', '.')
    .option('--force', 'also write over files that exist')
    .action(async (name: string, flags: GetFlags) => (await stored()).getMap(name, flags));
  const remove = new Command('delete')
    .description('Remove a map that no session uses.')
    .argument('<name>', 'the map')
    .action(async (name: string, flags: ServerFlags) => (await stored()).deleteMap(name, flags));
  return new Command('map')
    .description('Build, store, list, download and delete the maps that robots localize in.')
    .addCommand(build)
    .addCommand(withServer(withMapSettingFlags(put)))
    .addCommand(withServer(list))
    .addCommand(withServer(get))
    .addCommand(withServer(remove));
}
