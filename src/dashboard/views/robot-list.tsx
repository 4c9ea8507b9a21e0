// Only the rows in view are in the page, so that its cost does not grow with the fleet.
import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Diagnosis } from '../../protocol/diagnosis.js';
import { urgencyOf } from '../data/condition.js';
import type { RobotState } from '../data/robot.js';
import { length, NONE, words } from './format.js';
import { LastSeen, seenKey } from './last-seen.js';
import { Status } from './parts.js';
import { hashOf } from './routes.js';

/** As in the style sheet. */
const ROW_PIXELS = 36;
const SPARE_ROWS = 6;

interface Column {
  title: string;
  hint?: string;
  class: string;
  /** Robots without one come last. */
  key(robot: RobotState): string | number | undefined;
  cell(robot: RobotState): VNode | string;
}

const speedOf = ({ fix, isSending }: RobotState): number | undefined =>
  fix && isSending ? Math.hypot(...fix.pose.velocity) : undefined;

const nameOf = ({ sensor, code }: Diagnosis): string =>
  (sensor && !code.startsWith(sensor) ? `${sensor}: ` : '') + words(code);

function Faults({ health, isSending }: Pick<RobotState, 'health' | 'isSending'>): VNode {
  const all = health?.diagnoses ?? [];
  const waiting = health?.map && health.waitingFor ? [`Waiting for: ${health.waitingFor}`] : [];
  const title = [...all.map(({ message }) => message), ...waiting].join('\n');
  return (
    <span class={isSending && all.length > 0 ? 'warn' : 'muted'} title={title}>
      {all.length > 1 && <b>{all.length} · </b>}
      {[all.map(nameOf).join(', '), ...waiting].filter(Boolean).join(' · ')}
    </span>
  );
}

const COLUMNS: Column[] = [
  {
    title: 'Robot',
    class: 'name',
    key: ({ id }) => id,
    cell: ({ id }) => (
      <a href={hashOf(id)} title={id}>
        {id}
      </a>
    ),
  },
  {
    title: 'Status',
    class: 'state',
    key: urgencyOf,
    cell: ({ condition, health, isSending }) => (
      <>
        <Status condition={condition} />
        <small class="narrow-only">
          <Faults health={health} isSending={isSending} />
        </small>
      </>
    ),
  },
  {
    title: 'Diagnoses',
    class: 'faults wide-only',
    key: ({ health }) => -(health?.diagnoses.length ?? 0),
    cell: ({ health, isSending }) => <Faults health={health} isSending={isSending} />,
  },
  { title: 'Seen', class: 'seen number wide-only', key: seenKey, cell: (robot) => <LastSeen robot={robot} /> },
  {
    title: 'Frame',
    class: 'frame wide-only',
    key: ({ fix }) => fix?.pose.frame,
    cell: ({ fix }) => fix?.pose.frame ?? NONE,
  },
  {
    title: 'm/s',
    hint: 'Speed',
    class: 'speed number wide-only',
    key: speedOf,
    cell: (robot) => speedOf(robot)?.toFixed(1) ?? NONE,
  },
  {
    title: '± 95%',
    hint: 'Half the length of the ellipse that holds its position with 95%',
    class: 'error number',
    key: ({ fix }) => fix?.ellipse.major,
    cell: ({ fix }) => (fix ? length(fix.ellipse.major) : NONE),
  },
];

/** amr-2 comes before amr-10. */
const NAMES = new Intl.Collator('en', { numeric: true });

function sorted(robots: RobotState[], column: Column, sign: number): RobotState[] {
  const compare = (a?: string | number, b?: string | number): number => {
    if (a === undefined || b === undefined) return Number(a === undefined) - Number(b === undefined);
    return sign * (typeof a === 'number' ? a - Number(b) : NAMES.compare(a, String(b)));
  };
  return robots
    .map((robot) => ({ robot, key: column.key(robot) }))
    .sort((a, b) => compare(a.key, b.key) || NAMES.compare(a.robot.id, b.robot.id))
    .map(({ robot }) => robot);
}

export function RobotList({ robots, onPoint }: { robots: RobotState[]; onPoint: (id?: string) => void }): VNode {
  const [{ column, sign }, setOrder] = useState({ column: COLUMNS[1], sign: 1 });
  const [topRow, setTopRow] = useState(0);
  const scroller = useRef<HTMLDivElement>(null);
  const follow = (): void => setTopRow(Math.floor((scroller.current?.scrollTop ?? 0) / ROW_PIXELS));
  useLayoutEffect(follow, [robots.length]);

  const first = Math.max(0, Math.min(topRow, robots.length) - SPARE_ROWS);
  const rows = sorted(robots, column, sign).slice(first, topRow + Math.ceil(innerHeight / ROW_PIXELS) + SPARE_ROWS);
  const letters = robots.reduce((most, { id }) => Math.max(most, id.length), 0);
  const padding = `${first * ROW_PIXELS}px 0 ${(robots.length - first - rows.length) * ROW_PIXELS}px`;
  return (
    <div class="robot-list" ref={scroller} onScroll={follow}>
      <div style={{ padding, '--letters': letters }}>
        <table aria-rowcount={robots.length + 1}>
          <thead>
            <tr>
              {COLUMNS.map((each) => (
                <th
                  key={each.title}
                  class={each.class}
                  aria-sort={each !== column ? undefined : sign > 0 ? 'ascending' : 'descending'}
                >
                  <button
                    title={each.hint}
                    onClick={() => setOrder({ column: each, sign: each === column ? -sign : 1 })}
                  >
                    {each.title}
                  </button>
                </th>
              ))}
            </tr>
          </thead>
          <tbody onPointerLeave={() => onPoint()} onFocusOut={() => onPoint()}>
            {rows.map((robot, i) => (
              <tr
                key={robot.id}
                aria-rowindex={first + i + 2}
                onPointerEnter={() => onPoint(robot.id)}
                onFocusIn={() => onPoint(robot.id)}
                onClick={({ target }) => target instanceof HTMLAnchorElement || (location.hash = hashOf(robot.id))}
              >
                {COLUMNS.map((each) => (
                  <td key={each.title} class={each.class}>
                    {each.cell(robot)}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      {robots.length === 0 && <p class="empty">No robot matches.</p>}
    </div>
  );
}
