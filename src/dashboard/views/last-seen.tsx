import type { VNode } from 'preact';
import { acknowledge } from '../data/acknowledged.js';
import type { RobotState } from '../data/robot.js';
import { useLink } from './hooks.js';

/** A robot's frames, and the page's news of them, may be this many seconds apart while all is well. */
const NOW_SECONDS = 3;
const UNITS: [name: string, seconds: number][] = [
  ['d', 86_400],
  ['h', 3600],
  ['min', 60],
];

/** In seconds. It goes on counting while the page is cut off, since the page then sees no robot. */
const unseenFor = ({ seenAt }: RobotState): number | undefined =>
  seenAt === undefined ? undefined : (performance.now() - seenAt) / 1000;

function lastSeenText(robot: RobotState): string {
  const seconds = unseenFor(robot);
  if (seconds === undefined) return robot.health?.t === null ? 'never' : 'unknown';
  if (seconds < NOW_SECONDS && robot.isHeard) return 'now';
  const [unit, size] = UNITS.find(([, size]) => seconds >= 2 * size) ?? ['s', 1];
  return `${Math.floor(seconds / size)} ${unit} ago`;
}

/** On this browser's clock. */
export function lastSeenDate(robot: RobotState): string | undefined {
  const seconds = unseenFor(robot);
  if (seconds === undefined) return undefined;
  return new Date(Date.now() - 1000 * seconds).toLocaleString([], { dateStyle: 'medium', timeStyle: 'short' });
}

export const LastSeen = ({ robot }: { robot: RobotState }): VNode => (
  <span class={robot.isSending ? 'muted' : undefined} title={lastSeenDate(robot)}>
    {lastSeenText(robot)}
  </span>
);

/** For sorting: robots that send are alike, so that their rows hold still. */
export const seenKey = ({ isHeard, seenAt }: RobotState): number | undefined =>
  isHeard ? -Number.MAX_SAFE_INTEGER : seenAt && -seenAt;

/** Takes robots that have vanished out of Attention. */
export function Acknowledge({ robots }: { robots: RobotState[] }): VNode {
  const link = useLink();
  const onClick = (): void => {
    acknowledge(robots);
    link.onChange();
  };
  return <button onClick={onClick}>{robots.length > 1 ? 'Acknowledge all' : 'Acknowledge'}</button>;
}

export function VanishedNotice({ robots }: { robots: RobotState[] }): VNode | null {
  const vanished = robots.filter(({ condition }) => condition === 'vanished');
  if (vanished.length === 0) return null;
  return (
    <p class="notice bad with-button">
      <span>
        <strong>{vanished.length > 1 ? `${vanished.length} robots` : vanished[0].id}</strong> went offline while moving
        or lost.
      </span>
      <Acknowledge robots={vanished} />
    </p>
  );
}
