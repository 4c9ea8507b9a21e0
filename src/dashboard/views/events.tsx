import type { VNode } from 'preact';
import type { RobotState } from '../data/robot.js';
import { timeOfDay } from './format.js';
import { Card } from './parts.js';

export function Events({ robot: { events } }: { robot: RobotState }): VNode {
  return (
    <Card title="Events" note="since this page was opened">
      {events.length === 0 ? (
        <p class="empty">None.</p>
      ) : (
        <ol class="events" tabIndex={0}>
          {events.map((entry) => (
            <li key={entry}>
              <time class="muted">{timeOfDay(entry.at)}</time>
              <span>{entry.event.message}</span>
            </li>
          ))}
        </ol>
      )}
    </Card>
  );
}
