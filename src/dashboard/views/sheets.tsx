// The tabs of the fleet's map, and which of them it shows.
import type { VNode } from 'preact';
import { useRef } from 'preact/hooks';
import type { Sheet } from '../data/atlas.js';
import { CONDITIONS, needsAttention, toneOf, urgencyOf } from '../data/condition.js';
import type { RobotState } from '../data/robot.js';
import { NameLink } from './name.js';
import { hashOf } from './routes.js';

const KINDS: Sheet['kind'][] = ['map', 'site', 'enu', 'local'];
const MOST_UNPLACED = 4;

const byUrgency = (robots: RobotState[]): RobotState[] => robots.toSorted((a, b) => urgencyOf(a) - urgencyOf(b));

/** A robot belongs to the sheet of its pose, and to the one in which it has yet to find its place. */
export const sheetsOf = ({ fix, home }: RobotState): Sheet[] =>
  [...new Set([fix?.placement.sheet, home])].filter((sheet) => sheet !== undefined);

/** All sheets in order, and the one to show. That changes only with `wanted`, and stays even when its robots have left. */
export function useSheets(robots: RobotState[], wanted?: string): { sheets: Sheet[]; sheet?: Sheet } {
  const { current: kept } = useRef<{ sheet?: Sheet; wanted?: string }>({});
  const sizes = new Map<Sheet, number>();
  for (const sheet of robots.flatMap(sheetsOf)) sizes.set(sheet, (sizes.get(sheet) ?? 0) + 1);
  const sheets = [...sizes.keys()];
  const named = (name?: string): Sheet | undefined => sheets.find((sheet) => sheet.name === name);
  const rank = ({ kind }: Sheet): number => KINDS.indexOf(kind);

  // Local frames are no site: a new fleet passes through them, and the map goes along unless its user chose them.
  const isPassed = kept.sheet?.kind === 'local' && !sizes.has(kept.sheet) && wanted !== kept.sheet.name;
  const [fullest] = [...sizes].sort(([a, m], [b, n]) => n - m || rank(a) - rank(b));
  const sheet =
    (wanted === kept.wanted ? undefined : named(wanted)) ??
    named(kept.sheet?.name) ??
    (isPassed ? undefined : kept.sheet) ??
    fullest?.[0];
  Object.assign(kept, { sheet, wanted });
  if (sheet && !sizes.has(sheet)) sheets.push(sheet);
  return { sheets: sheets.sort((a, b) => rank(a) - rank(b) || a.name.localeCompare(b.name)), sheet };
}

interface TabsProps {
  sheets: Sheet[];
  shown?: Sheet;
  robots: RobotState[];
  onChoose: (sheet: Sheet) => void;
}

/** A tab has the colour of its most urgent robot, if that needs attention. */
export function SheetTabs({ sheets, shown, robots, onChoose }: TabsProps): VNode {
  return (
    <div class="segments" role="group" aria-label="Frame">
      {sheets.map((sheet) => {
        const members = robots.filter((robot) => sheetsOf(robot).includes(sheet));
        const urgent = byUrgency(members.filter(needsAttention));
        return (
          <button
            key={sheet.name}
            class={urgent.length > 0 ? `status ${toneOf(urgent[0])}` : undefined}
            title={urgent.length > 0 ? `Attention: ${urgent.length}` : undefined}
            aria-pressed={sheet === shown}
            onClick={() => onChoose(sheet)}
          >
            {sheet.name} <b>{members.length}</b>
          </button>
        );
      })}
    </div>
  );
}

/** The robots that a sheet cannot show. Each leads to its own view, which says what it waits for. */
export function Unplaced({ robots }: { robots: RobotState[] }): VNode | null {
  if (robots.length === 0) return null;
  const named = byUrgency(robots).slice(0, MOST_UNPLACED);
  return (
    <p class="map-note unplaced">
      Place unknown:
      {named.map((robot) => (
        <NameLink
          key={robot.id}
          name={robot.id}
          class={`status ${toneOf(robot)}`}
          href={hashOf(robot.id)}
          title={`${robot.id}: ${CONDITIONS[robot.condition].meaning}`}
        />
      ))}
      {robots.length > named.length && <span>and {robots.length - named.length} more</span>}
    </p>
  );
}
