// What health says of the robot's place in its map.
import type { MapHealth } from '../../../protocol/health.js';
import { type Finding, rounded } from '../../context/finding.js';
import type { RigContext } from '../../context/rig-context.js';
import type { Filter } from '../../filter/filter.js';
import { describeDoubt } from '../../localization/doubts.js';
import type { Check } from '../check.js';

/** Seconds after which a robot that is not following its map is reported. A search and a doorway take less. */
const PATIENCE = { unknown: 20, offMap: 5 };

export function mapHealthOf({ rig, map }: RigContext, leader?: Filter): MapHealth | undefined {
  if (rig.map === undefined) return undefined;
  const localizer = leader?.localizer;
  return {
    name: rig.map,
    ...(map && { hash: map.hash }),
    state: localizer?.state ?? 'searching',
    fit: localizer?.tracking.fit ?? null,
  };
}

function unanchored({ aiding, map, rig }: RigContext, needsEarth: (name: string) => boolean): Finding[] {
  if (map?.anchor) return [];
  return aiding
    .filter(([name, { enabled }]) => enabled && needsEarth(name))
    .map(([sensor]) => ({
      code: 'map_not_anchored',
      sensor,
      message: `The fixes of ${sensor} are not used, because the map ${rig.map} has no place on the Earth.`,
      evidence: {},
      fix: `Put the map again with an anchor, or switch ${sensor} off.`,
    }));
}

function placeFindings({ localizer, context, trajectory, status }: Filter): Finding[] {
  if (!localizer || !context.scans) return [];
  const { state, tracking, doubt, since } = localizer;
  const seconds = trajectory.now - Math.max(since, tracking.fusedAt);
  const name = context.rig.map;
  if (state === 'tracking' || seconds < PATIENCE[status.frame === 'map' ? 'offMap' : 'unknown']) return [];
  if (state !== 'offMap') {
    const { message, fix } = describeDoubt(doubt);
    return [
      {
        code: 'not_localized',
        message: `The place in the map ${name} is unknown. ${message}`,
        evidence: { seconds },
        fix,
      },
    ];
  }
  const { metres, fit = 0 } = tracking;
  const message = `No scan has fitted the map ${name} for ${rounded(seconds)} s and ${rounded(metres)} m, so the pose rests on the motion alone.`;
  const fix = 'It rejoins the map by itself. If this place has changed or was never mapped, put a new map.';
  return [{ code: 'off_map', message, evidence: { seconds, metres, fit }, fix }];
}

export const checkMap: Check = ({ context, life: { leader } }) => {
  const { rig, map } = context;
  if (rig.map === undefined) return [];
  if (!map) {
    const fix = 'Put the map on the server again; offline, give its file.';
    return [{ code: 'map_missing', message: `The session does not have the map ${rig.map}.`, evidence: {}, fix }];
  }
  const needsEarth = (name: string): boolean => context.traitsOf(name).globalFrame === 'enu';
  return [...unanchored(context, needsEarth), ...(leader ? placeFindings(leader) : [])];
};
