// The parts of the report that only `mins map build` prints.
import path from 'node:path';
import { filesOf, MAP_FILE, PICTURE, TRAJECTORY } from '../../mapping/map-folder.js';
import type { BuiltMap } from '../../mapping/map-recording.js';
import { anchorText } from '../../maps/formats/settings.js';
import { distance } from '../../math/vec3.js';
import type { Health } from '../../protocol/health.js';
import type { Rig } from '../../protocol/rig.js';
import { sensorLines } from '../terminal/summary.js';
import { counted, figure } from '../terminal/text.js';

/** A path as one word for a shell, and no flag. */
function shellWord(file: string): string {
  const word = file.startsWith('-') ? `./${file}` : file;
  return /^[\w./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** The survey keeps some sensors from the filter, whose health would call them disabled. */
export function surveySensorLines(health: Health, rig: Rig): string[] {
  const all = Object.entries(health.sensors);
  const inGraph = all.filter(([name, { dropped }]) => {
    const config = rig.sensors[name];
    return dropped.disabled && 'enabled' in config && config.enabled;
  });
  return [
    ...sensorLines({ ...health, sensors: Object.fromEntries(all.filter((each) => !inGraph.includes(each))) }),
    ...inGraph.map(([name, { received }]) => `The pose graph was given ${counted(received, 'packet')} of ${name}.`),
  ];
}

export function driveLines({ survey: { scans, loops, anchor, run }, warnings }: BuiltMap): string[] {
  const places = scans.map(({ T_world_imu }) => T_world_imu.p);
  const length = places.reduce((sum, place, k) => sum + distance(place, places[k - 1] ?? place), 0);
  const kept = loops.filter(({ isKept }) => isKept).length;
  const resets = run.track.marks().filter(({ mark }) => mark === 'reset').length;
  return [
    `The drive is ${length.toFixed(1)} m long, with ${counted(scans.length, 'keyframe')}. Loops: ${kept} kept, ${loops.length - kept} rejected.`,
    ...[
      ...(kept === 0 && !anchor
        ? ['No loop was closed. To correct the drift, end the drive along a stretch that it has passed.']
        : []),
      ...(resets > 0 ? [`The filter had ${counted(resets, 'reset')}, which ${TRAJECTORY} marks.`] : []),
      ...warnings,
    ].map((warning) => `Warning: ${warning}`),
  ];
}

export function outcomeLines({ content, resolution, survey: { anchor } }: BuiltMap, folder: string): string[] {
  const size =
    content.kind === 'grid'
      ? `${figure(content.width * resolution)} x ${figure(content.height * resolution)} m in cells`
      : `${content.points.length / 3} points in voxels`;
  return [
    `The map is a ${content.kind} of ${size} of ${resolution} m${anchor ? `, anchored at ${anchorText(anchor)}` : ''}.`,
    `Wrote ${filesOf(content.kind).reverse().join(', ')} to ${folder}.`,
    `Check ${PICTURE} for doubled walls, and then store the map: mins map put NAME ${shellWord(path.join(folder, MAP_FILE[content.kind]))}`,
  ];
}
