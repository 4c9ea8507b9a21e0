import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { EstimatorEvent } from '../../protocol/messages.js';
import type { Tone } from '../data/condition.js';
import type { DatedEvent } from '../data/past.js';
import type { RobotState } from '../data/robot.js';
import { clockTime, dateOf } from './format.js';
import { Card } from './parts.js';
import type { PastView } from './use-past.js';

export function toneOfEvent({ code, to }: EstimatorEvent): Tone {
  if (code === 'reset' || to === 'lost') return 'bad';
  if (code === 'diagnosed' || code === 'recovered') return 'warn';
  if (to === 'deadReckoning' || to === 'silent' || to === 'rejecting') return 'warn';
  return code === 'started' || code === 'aligned' || code === 'restored' ? 'wait' : 'off';
}

const keyOf = ({ t, code, message }: EstimatorEvent): string => `${t} ${code} ${message}`;

/** The stored events of the slider's period, and those that the stream has brought since. */
export function Events({ robot, view }: { robot: RobotState; view: PastView }): VNode {
  const { period, time, go, isOff } = view;
  const events = useMemo((): DatedEvent[] => {
    const stored = period?.past.events.toReversed() ?? [];
    if (period && !period.isLatest) return stored;
    const keys = new Set(stored.map(({ event }) => keyOf(event)));
    const firstStored = robot.events.findIndex(({ event }) => keys.has(keyOf(event)));
    const newer = robot.events
      .slice(0, firstStored < 0 ? undefined : firstStored)
      .map(({ at, event }) => ({ time: dateOf(at), event }));
    return [...newer.filter(({ time }) => time >= (period?.since ?? 0)), ...stored];
  }, [period, robot.events.at(0)]);
  const current = events.find((each) => time !== undefined && each.time <= time)?.time;
  const show = (time: number): void => {
    go(time);
    document.querySelector('.robot .map')?.scrollIntoView({ block: 'nearest' });
  };

  const since = period && `${period.hasMoreEvents ? 'the latest ' : ''}since ${clockTime(period.since)}`;
  const note = isOff ? 'since this page was opened' : period?.isLatest === false ? 'of the period above' : since;
  return (
    <Card title="Events" note={note}>
      {events.length === 0 ? (
        <p class="empty">None.</p>
      ) : (
        <ol class="events" tabIndex={0}>
          {events.map((entry) => (
            <li
              key={`${entry.time} ${keyOf(entry.event)}`}
              aria-current={entry.time === current ? 'time' : undefined}
              onClick={period && (() => show(entry.time))}
              class={period && 'pickable'}
            >
              <time class={`status ${toneOfEvent(entry.event)}`}>{clockTime(entry.time)}</time>
              <span>
                {entry.event.message}
                {entry.event.code === 'diagnosed' && <small class="muted">Fix: {entry.event.diagnosis?.fix}</small>}
              </span>
            </li>
          ))}
        </ol>
      )}
    </Card>
  );
}
