import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Api } from '../data/api.js';
import type { Sheet } from '../data/atlas.js';
import { CONDITIONS, needsAttention, toneOf, urgencyOf } from '../data/condition.js';
import type { RobotState } from '../data/robot.js';
import { MapView } from '../map/map-view.js';
import { VanishedNotice } from './last-seen.js';
import { RobotList } from './robot-list.js';
import { hashOf } from './routes.js';
import { MapProblem, useStoredMap } from './stored-map.js';

const GROUPS = {
  All: () => true,
  Attention: needsAttention,
  Offline: (robot: RobotState) => robot.isOffline,
};
type Group = keyof typeof GROUPS;

const KINDS: Sheet['kind'][] = ['map', 'site', 'enu', 'local'];
const CAVEATS = {
  map: undefined,
  site: undefined,
  enu: 'These robots state no origin. They share a frame only if their fixes do.',
  local: 'Each robot is in a frame of its own. Distances between them may mean nothing.',
};

const MOST_UNPLACED = 4;

/** A robot belongs to the sheet of its pose, and to that of its stored map even before it has a place there. */
function bySheet(robots: RobotState[]): [Sheet, RobotState[]][] {
  const sheets = new Map<Sheet, RobotState[]>();
  for (const robot of robots) {
    for (const sheet of new Set([robot.fix?.placement.sheet, robot.map]))
      if (sheet && !sheets.get(sheet)?.push(robot)) sheets.set(sheet, [robot]);
  }
  return [...sheets].sort(([a], [b]) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind) || a.name.localeCompare(b.name));
}

/** The robots that a stored map cannot show. Each leads to its own view, where its pose can be set. */
function Unplaced({ robots }: { robots: RobotState[] }): VNode | null {
  if (robots.length === 0) return null;
  const named = robots.toSorted((a, b) => urgencyOf(a) - urgencyOf(b)).slice(0, MOST_UNPLACED);
  return (
    <p class="map-note unplaced">
      Place unknown:
      {named.map((robot) => (
        <a
          key={robot.id}
          class={`status ${toneOf(robot)}`}
          href={hashOf(robot.id)}
          title={CONDITIONS[robot.condition].meaning}
        >
          {robot.id}
        </a>
      ))}
      {robots.length > named.length && <span>and {robots.length - named.length} more</span>}
    </p>
  );
}

export function FleetView({ robots, api, isHidden }: { robots: RobotState[]; api: Api; isHidden: boolean }): VNode {
  const [search, setSearch] = useState('');
  const [group, setGroup] = useState<Group>('All');
  const [chosen, choose] = useState<Sheet | undefined>(undefined);
  const [lit, light] = useState<string | undefined>(undefined);

  const wanted = search.trim().toLowerCase();
  const shown = robots.filter((robot) => GROUPS[group](robot) && robot.id.toLowerCase().includes(wanted));
  const sheets = bySheet(shown);
  const [fullest] = sheets.toSorted(([, a], [, b]) => b.length - a.length);
  const [sheet, members = []] = sheets.find(([sheet]) => sheet === chosen) ?? fullest ?? [];
  const isPlaced = ({ fix }: RobotState): boolean => fix?.placement.sheet === sheet;
  const onSheet = members.filter(isPlaced);
  const stored = useStoredMap(
    api,
    sheet?.kind === 'map' ? sheet.name : undefined,
    members.map(({ health }) => health?.map?.hash),
  );
  const caveat = sheet ? onSheet.length > 1 && CAVEATS[sheet.kind] : 'No robot here has a pose.';
  const onPick = (id: string): void => void (location.hash = hashOf(id));

  return (
    <div class="fleet" hidden={isHidden}>
      <MapView
        scene={{ subject: [sheet?.name, group, wanted].join(), robots: onSheet, plan: stored.plan, lit, onPick }}
        label="Map of the fleet"
        hasNorth={sheet?.kind !== 'local' && sheet?.kind !== 'map'}
      >
        <div class="segments" role="group" aria-label="Frame">
          {sheets.map(([each, { length }]) => (
            <button key={each.name} aria-pressed={each === sheet} onClick={() => choose(each)}>
              {each.name} <b>{length}</b>
            </button>
          ))}
        </div>
        {caveat && <p class="map-note">{caveat}</p>}
        <MapProblem {...stored} />
        <Unplaced robots={members.filter((robot) => !isPlaced(robot))} />
      </MapView>
      <section class="roster" aria-label="Robots">
        <div class="filters">
          <div class="segments" role="group" aria-label="Show">
            {(Object.keys(GROUPS) as Group[]).map((name) => {
              const { length } = robots.filter(GROUPS[name]);
              return (
                <button key={name} aria-pressed={name === group} onClick={() => setGroup(name)}>
                  {name} <b class={name === 'Attention' && length > 0 ? 'warn' : undefined}>{length}</b>
                </button>
              );
            })}
          </div>
          <input
            type="search"
            aria-label="Find a robot"
            placeholder="Find a robot"
            onInput={({ currentTarget }) => setSearch(currentTarget.value)}
          />
        </div>
        <VanishedNotice robots={robots} />
        <RobotList robots={shown} onPoint={light} />
      </section>
    </div>
  );
}
