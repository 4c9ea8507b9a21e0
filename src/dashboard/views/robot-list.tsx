// Only the rows in view are in the page, so that its cost does not grow with the fleet.
import type { VNode } from 'preact';
import type { Diagnosis } from '../../protocol/diagnosis.js';
import { urgencyOf } from '../data/condition.js';
import type { RobotState } from '../data/robot.js';
import { length, NONE, words } from './format.js';
import { LastSeen, seenKey } from './last-seen.js';
import { useListWindow } from './list-window.js';
import { NameLink } from './name.js';
import { Status } from './parts.js';
import { changeQuery, hashOf } from './routes.js';

interface Column {
  /** In the page's address. */
  name: string;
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

function Faults({ robot: { health, isSending, listed } }: { robot: RobotState }): VNode {
  const all = health?.diagnoses ?? [];
  const waiting = health?.map && health.waitingFor ? [`Waiting for: ${health.waitingFor}`] : [];
  const title = [...all.map(({ message }) => message), ...waiting].join('\n');
  return (
    <span class={isSending && all.length > 0 ? 'warn' : 'muted'} title={title}>
      {all.length > 1 && <b>{all.length} · </b>}
      {[all.map(nameOf).join(', '), listed?.storageError && 'not stored', ...waiting].filter(Boolean).join(' · ')}
    </span>
  );
}

const COLUMNS: Column[] = [
  {
    name: 'name',
    title: 'Robot',
    class: 'name',
    key: ({ id }) => id,
    cell: ({ id }) => <NameLink name={id} href={hashOf(id)} />,
  },
  {
    name: 'status',
    title: 'Status',
    class: 'state',
    key: urgencyOf,
    cell: (robot) => (
      <>
        <Status condition={robot.condition} />
        <small class="narrow-only">
          {!robot.isSending && <LastSeen robot={robot} />} <Faults robot={robot} />
        </small>
      </>
    ),
  },
  {
    name: 'diagnoses',
    title: 'Diagnoses',
    class: 'faults wide-only',
    key: ({ health }) => -(health?.diagnoses.length ?? 0),
    cell: (robot) => <Faults robot={robot} />,
  },
  {
    name: 'seen',
    title: 'Seen',
    class: 'seen number wide-only',
    key: seenKey,
    cell: (robot) => <LastSeen robot={robot} />,
  },
  {
    name: 'frame',
    title: 'Frame',
    class: 'frame wide-only',
    key: ({ fix }) => fix?.pose.frame,
    cell: ({ fix }) => fix?.pose.frame ?? NONE,
  },
  {
    name: 'speed',
    title: 'm/s',
    hint: 'Speed',
    class: 'speed number wide-only',
    key: speedOf,
    cell: (robot) => speedOf(robot)?.toFixed(1) ?? NONE,
  },
  {
    name: 'uncertainty',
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

interface Props {
  robots: RobotState[];
  /** Stands for whatever chose these robots. */
  filter: string;
  /** A column's name, after a minus if it descends. */
  sort?: string;
  opened?: string;
  onPoint: (id?: string) => void;
}

export function RobotList({ robots, filter, sort = '', opened, onPoint }: Props): VNode {
  const sign = sort.startsWith('-') ? -1 : 1;
  const column = COLUMNS.find(({ name }) => name === sort.replace(/^-/, '')) ?? COLUMNS[1];
  const all = sorted(robots, column, sign);
  const ids = all.map(({ id }) => id);
  const { scroller, onScroll, first, end, rowPixels } = useListWindow(ids, `${sort} ${filter}`, opened);
  const rows = all.slice(first, end);
  const letters = robots.reduce((most, { id }) => Math.max(most, id.length), 0);
  const padding = `${first * rowPixels}px 0 ${(robots.length - end) * rowPixels}px`;
  return (
    <div class="robot-list" ref={scroller} tabIndex={-1} onScroll={onScroll}>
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
                    onClick={() => changeQuery({ sort: (each === column && sign > 0 ? '-' : '') + each.name })}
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
                onClick={({ target }) => (target as Element).closest('a, button') ?? (location.hash = hashOf(robot.id))}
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
