import type { Command } from 'commander';

export interface MapSettingFlags {
  anchor?: string;
  sigma?: string;
}

export interface MapFlags extends MapSettingFlags {
  /** Several only for a session's file during which the map was replaced. */
  map?: string[];
}

export const MAP_PLACE = "a grid's YAML file, a PCD or PLY file, or a folder with one of them";

export const withMapSettingFlags = (command: Command): Command =>
  command
    .option(
      '--anchor <lat,lon,alt,yaw>',
      "the map's origin on the Earth, and its x axis in radians anticlockwise from east",
    )
    .option('--sigma <metres>', "the map's own error");

/** The flags of every command that runs a recording in a map. */
export const withMapFlags = (command: Command): Command =>
  withMapSettingFlags(
    command.option('--map <path>', `localize in this map: ${MAP_PLACE}`, (place: string, earlier: string[] = []) => [
      ...earlier,
      place,
    ]),
  );
