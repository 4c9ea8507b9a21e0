import type { VNode } from 'preact';
import { CONDITIONS } from '../data/condition.js';
import type { RobotState } from '../data/robot.js';
import { duration } from './format.js';
import { Acknowledge, lastSeenDate } from './last-seen.js';
import { Patch } from './patch.js';

/** All that is wrong, at the top of the view. */
export function Diagnoses({ robot }: { robot: RobotState }): VNode {
  const { condition, health, listed } = robot;
  const { label, tone, meaning } = CONDITIONS[condition];
  return (
    <section class="diagnoses" aria-label="Diagnoses">
      {condition !== 'tracking' && (
        <p class={`notice with-button ${tone}`}>
          <span>
            <strong>{label}.</strong> {meaning}
            {condition === 'silent' &&
              robot.silentMs < Infinity &&
              ` None has for at least ${duration(Math.floor(robot.silentMs / 1000))}.`}
            {robot.isOffline && robot.seenAt !== undefined && ` It was last seen on ${lastSeenDate(robot)}.`}
          </span>
          {condition === 'vanished' && <Acknowledge robots={[robot]} />}
        </p>
      )}
      {health?.waitingFor && (
        <p class="notice wait">
          <strong>Waiting for:</strong> {health.waitingFor}
        </p>
      )}
      {listed?.storageError && (
        <p class="notice bad">
          <strong>Its checkpoints cannot be stored.</strong> {listed.storageError}
        </p>
      )}
      {health?.diagnoses.map(({ code, sensor, message, fix, patch, since }) => (
        <article key={`${code} ${sensor}`} class="notice warn">
          <strong>{message}</strong>
          <p>
            <b>Fix:</b> {fix}
          </p>
          {patch && <Patch robot={robot} patch={patch} />}
          <p class="muted">
            <code>{code}</code>
            {sensor && ` · ${sensor}`}
            {health.t !== null && health.t >= since && ` · for ${duration(health.t - since)}`}
            {!robot.isSending && ' · as last reported'}
          </p>
        </article>
      ))}
    </section>
  );
}
