import type { VNode } from 'preact';
import { useEffect, useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { Api } from '../data/api.js';
import { CONDITIONS, needsAttention } from '../data/condition.js';
import { TrailLoader } from '../data/past-loading.js';
import type { RobotState } from '../data/robot.js';
import { MapView } from '../map/map-view.js';
import { words } from './format.js';
import { VanishedNotice } from './last-seen.js';
import { RobotList } from './robot-list.js';
import { changeQuery, fleetHash, hashOf, queryIn } from './routes.js';
import { sheetsOf, SheetTabs, Unplaced, useSheets } from './sheets.js';
import { MapProblem, useStoredMap } from './stored-map.js';

const GROUPS = {
  All: () => true,
  Attention: needsAttention,
  Offline: (robot: RobotState) => robot.isOffline,
};
const GROUP_NAMES = Object.keys(GROUPS) as (keyof typeof GROUPS)[];

const CAVEATS = {
  map: undefined,
  site: undefined,
  enu: 'These robots state no origin. They share a frame only if their fixes do.',
  local: 'Each robot is in a frame of its own. Distances between them may mean nothing.',
};

/** Each word of the search must be in its id, its status or a diagnosis. */
function matches({ id, condition, health }: RobotState, terms: string[]): boolean {
  if (terms.length === 0) return true;
  const faults = health?.diagnoses.flatMap(({ code, sensor, message }) => [code, words(code), sensor, message]) ?? [];
  const text = [id, CONDITIONS[condition].label, ...faults].join(' ').toLowerCase();
  return terms.every((term) => text.includes(term.replace(/:$/, '')));
}

/** @param opened the robot whose view hides this one */
export function FleetView({ robots, api, opened }: { robots: RobotState[]; api: Api; opened?: string }): VNode {
  const { q: search = '', show, sort, site } = queryIn(fleetHash());
  const group = GROUP_NAMES.find((name) => name.toLowerCase() === show) ?? 'All';
  const [lit, light] = useState<string | undefined>(undefined);

  const loader = useMemo(() => new TrailLoader(api), [api]);
  useEffect(() => () => loader.close(), [loader]);
  Object.assign(loader, { robots, opened });

  // The list gives the focus back to a robot's row, unless the robot was opened from the map.
  const opener = useRef<HTMLElement | null>(null);
  const openedFrom = opener.current;
  useLayoutEffect(() => void (opened ?? openedFrom?.focus({ preventScroll: true })), [opened]);
  const onFocusIn = ({ target }: FocusEvent): void =>
    void (opener.current = target instanceof HTMLElement && target.closest('.map') ? target : null);

  const terms = search.toLowerCase().match(/\S+/g) ?? [];
  const shown = robots.filter((robot) => GROUPS[group](robot) && matches(robot, terms));
  const { sheets, sheet } = useSheets(robots, site);
  const members = shown.filter((robot) => sheet && sheetsOf(robot).includes(sheet));
  const onSheet = members.filter(({ fix }) => fix?.placement.sheet === sheet);
  const unplaced = members.filter(({ fix }) => fix?.placement.sheet !== sheet);
  const stored = useStoredMap(
    api,
    sheet?.kind === 'map' ? sheet.name : undefined,
    members.map(({ health }) => health?.map?.hash),
  );
  let note = sheet ? onSheet.length > 1 && CAVEATS[sheet.kind] : 'No robot here has a pose.';
  if (sheet && members.length === 0)
    note = shown.length < robots.length ? 'No robot here matches.' : 'No robot is here any more.';

  return (
    <div class="fleet" hidden={opened !== undefined} onFocusIn={onFocusIn}>
      <MapView
        scene={{
          subject: [sheet?.name, group, ...terms].join(),
          robots: onSheet,
          paths: unplaced.flatMap(({ trails }) => trails.on(sheet) ?? []),
          plan: stored.plan,
          lit,
          onPick: (id) => void (location.hash = hashOf(id)),
        }}
        label="Map of the fleet"
        hasNorth={sheet?.kind !== 'local' && sheet?.kind !== 'map'}
      >
        <SheetTabs sheets={sheets} shown={sheet} robots={shown} onChoose={({ name }) => changeQuery({ site: name })} />
        {note && <p class="map-note">{note}</p>}
        <MapProblem {...stored} />
        <Unplaced robots={unplaced} />
      </MapView>
      <section class="roster" aria-label="Robots" onPointerDown={() => (opener.current = null)}>
        <div class="filters">
          <div class="segments" role="group" aria-label="Show">
            {GROUP_NAMES.map((name) => {
              const { length } = robots.filter(GROUPS[name]);
              const choose = (): void => changeQuery({ show: name === 'All' ? '' : name.toLowerCase() });
              return (
                <button key={name} aria-pressed={name === group} onClick={choose}>
                  {name} <b class={name === 'Attention' && length > 0 ? 'warn' : undefined}>{length}</b>
                </button>
              );
            })}
          </div>
          <input
            type="search"
            aria-label="Find a robot by its name, status or diagnosis"
            placeholder="Search"
            title="By name, status or diagnosis"
            value={search}
            onInput={({ currentTarget }) => changeQuery({ q: currentTarget.value })}
          />
        </div>
        <VanishedNotice robots={robots} />
        <RobotList robots={shown} filter={[group, ...terms].join()} sort={sort} opened={opened} onPoint={light} />
      </section>
    </div>
  );
}
