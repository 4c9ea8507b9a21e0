import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { DropReason, SensorHealth, SensorState } from '../../protocol/health.js';
import { isFresh, isOpen } from '../data/actions.js';
import type { Tone } from '../data/condition.js';
import { refusalsOf } from '../data/sensor-trend.js';
import { keyOf, switchSensor } from '../data/jobs.js';
import type { RobotState } from '../data/robot.js';
import { count, duration, figure, NONE, words } from './format.js';
import { useLink } from './hooks.js';
import { Card } from './parts.js';

const TONES: Record<SensorState, Tone> = {
  fusing: 'good',
  waiting: 'wait',
  rejecting: 'bad',
  silent: 'bad',
  off: 'off',
};
/** The reasons whose names do not say enough after a number of packets. */
const REASONS: Record<string, string | undefined> = {
  jump: 'at a jump or restart',
  disturbed: 'in a disturbed field',
  blocked: 'on a blocked path',
} satisfies Partial<Record<DropReason, string>>;
const LOW_SHARE = 0.8;

const remarksOn = (sensor: SensorHealth): string =>
  [
    ...refusalsOf(sensor).map(([reason, packets]) => `${count(packets)} ${REASONS[reason] ?? words(reason)}`),
    ...(sensor.clipped ? [`${count(sensor.clipped)} clipped`] : []),
    ...(sensor.noiseScale >= 1.05 ? [`noise ×${sensor.noiseScale.toFixed(1)}`] : []),
  ].join(', ');

function Share({ share }: { share: number | null }): VNode {
  if (share === null) return <>{NONE}</>;
  return (
    <>
      <span class={`meter wide-only ${share < LOW_SHARE ? 'warn' : 'good'}`}>
        <span style={{ width: `${100 * share}%` }} />
      </span>
      <span class={share < LOW_SHARE ? 'share warn' : 'share'}>{Math.floor(100 * share)}%</span>
    </>
  );
}

/** It shows what is in force, and stands half way while a change is pending. */
function Switch({ robot, name, isOn }: { robot: RobotState; name: string; isOn: boolean }): VNode {
  const { actions, api } = useLink();
  const [wanted, want] = useState<boolean | undefined>(undefined);
  const action = actions.get(keyOf(robot, 'switch', name));
  const isChecked = isFresh(action) ? (wanted ?? isOn) : isOn;
  const flip = (): void => {
    if (isOpen(action)) return;
    want(!isChecked);
    actions.start(switchSensor(api, robot, name, !isChecked));
  };
  return (
    <button
      class="switch"
      role="switch"
      aria-checked={isChecked}
      aria-busy={isOpen(action)}
      aria-label={`Use ${name}`}
      onClick={flip}
    />
  );
}

/** Health stands still with the IMU's clock, and then tells only how things were. */
function stateOf({ type, state }: SensorHealth, { isSending, isHeard, condition }: RobotState): [label: string, Tone] {
  if (isSending || state === 'off') return [state, TONES[state]];
  if (condition === 'unreported' || (isHeard && type !== 'imu')) return ['unknown', 'off'];
  return condition === 'silent' ? ['silent', 'bad'] : ['no data', 'off'];
}

export function Sensors({ robot, mayChange }: { robot: RobotState; mayChange: boolean }): VNode {
  return (
    <Card title="Sensors">
      <table class="sensors">
        <thead>
          <tr>
            <th>Sensor</th>
            <th class="wide-only">State</th>
            <th class="number">Rate</th>
            <th class="number" title="By which its packets lag the IMU's">
              Delay
            </th>
            <th class="number" title="The share of its packets that were fused, over the last 30 s">
              Accepted
            </th>
            {mayChange && <th class="number">On</th>}
          </tr>
        </thead>
        <tbody>
          {Object.entries(robot.health?.sensors ?? {}).map(([name, sensor]) => {
            const [label, tone] = stateOf(sensor, robot);
            const state = <span class={`status ${tone}`}>{label}</span>;
            const isAlive = robot.isSending && sensor.state !== 'silent';
            const [rate, delay] = [robot.isSending ? sensor.rate : null, isAlive ? sensor.delay : null];
            return (
              <tr key={name}>
                <th scope="row">
                  {name} {name !== sensor.type && <span class="muted wide-only">{sensor.type}</span>}
                  <span class="narrow-only">{state}</span>
                  <small class="muted">{remarksOn(sensor)}</small>
                </th>
                <td class="wide-only">{state}</td>
                <td class="number">{rate === null ? NONE : `${figure(rate)} Hz`}</td>
                <td class="number">{delay === null ? NONE : duration(delay)}</td>
                <td class="number">
                  <Share
                    share={!isAlive || sensor.state === 'off' ? null : (robot.sensors.get(name)?.accepted ?? null)}
                  />
                </td>
                {mayChange && (
                  <td class="number">
                    {sensor.type !== 'imu' && <Switch robot={robot} name={name} isOn={sensor.state !== 'off'} />}
                  </td>
                )}
              </tr>
            );
          })}
        </tbody>
      </table>
    </Card>
  );
}
