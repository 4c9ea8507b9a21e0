import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Sheet } from '../data/atlas.js';
import { needsAttention, toneOf } from '../data/condition.js';
import type { RobotState } from '../data/robot.js';
import { MapView } from '../map/map-view.js';
import { RobotList } from './robot-list.js';
import { hashOf } from './routes.js';

const GROUPS = {
  All: () => true,
  Attention: needsAttention,
  Offline: (robot: RobotState) => toneOf(robot) === 'off',
};
type Group = keyof typeof GROUPS;

const KINDS: Sheet['kind'][] = ['site', 'enu', 'local'];
const CAVEATS = {
  site: undefined,
  enu: 'These robots state no origin. They share a frame only if their fixes do.',
  local: 'Each robot is in a frame of its own. Distances between them may mean nothing.',
};

/** The robots that have a pose, by their sheet; sites first. */
function bySheet(robots: RobotState[]): [Sheet, RobotState[]][] {
  const sheets = new Map<Sheet, RobotState[]>();
  for (const robot of robots) {
    const sheet = robot.fix?.placement.sheet;
    if (sheet && !sheets.get(sheet)?.push(robot)) sheets.set(sheet, [robot]);
  }
  return [...sheets].sort(([a], [b]) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind) || a.name.localeCompare(b.name));
}

export function FleetView({ robots, isHidden }: { robots: RobotState[]; isHidden: boolean }): VNode {
  const [search, setSearch] = useState('');
  const [group, setGroup] = useState<Group>('All');
  const [chosen, choose] = useState<Sheet | undefined>(undefined);
  const [lit, light] = useState<string | undefined>(undefined);

  const wanted = search.trim().toLowerCase();
  const shown = robots.filter((robot) => GROUPS[group](robot) && robot.id.toLowerCase().includes(wanted));
  const sheets = bySheet(shown);
  const [fullest] = sheets.toSorted(([, a], [, b]) => b.length - a.length);
  const [sheet, onSheet = []] = sheets.find(([sheet]) => sheet === chosen) ?? fullest ?? [];
  const caveat = sheet ? onSheet.length > 1 && CAVEATS[sheet.kind] : 'No robot here has a pose.';
  const onPick = (id: string): void => void (location.hash = hashOf(id));

  return (
    <div class="fleet" hidden={isHidden}>
      <MapView
        scene={{ subject: [sheet?.name, group, wanted].join(), robots: onSheet, lit, onPick }}
        label="Map of the fleet"
        hasNorth={sheet?.kind !== 'local'}
      >
        <div class="segments" role="group" aria-label="Frame">
          {sheets.map(([each, { length }]) => (
            <button key={each.name} aria-pressed={each === sheet} onClick={() => choose(each)}>
              {each.name} <b>{length}</b>
            </button>
          ))}
        </div>
        {caveat && <p class="map-note">{caveat}</p>}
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
        <RobotList robots={shown} onPoint={light} />
      </section>
    </div>
  );
}
