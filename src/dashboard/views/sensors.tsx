import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { DropReason, SensorHealth, SensorState } from '../../protocol/health.js';
import type { Api } from '../data/api.js';
import type { Tone } from '../data/condition.js';
import { refusalsOf } from '../data/history.js';
import type { RobotState } from '../data/robot.js';
import { count, duration, figure, NONE, words } from './format.js';
import { useAction } from './hooks.js';
import { Card, Refusal } from './parts.js';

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
/** Health comes every second, so it has told of a switch by then. */
const SETTLING_MS = 2500;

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

export function Sensors({ robot, api, mayChange }: { robot: RobotState; api: Api; mayChange: boolean }): VNode {
  const action = useAction();
  const [switched, setSwitched] = useState(new Map<string, boolean>());
  useEffect(() => {
    const timer = switched.size > 0 ? setTimeout(() => setSwitched(new Map()), SETTLING_MS) : undefined;
    return () => clearTimeout(timer);
  }, [switched]);
  const flip = (name: string, isOn: boolean): void =>
    action.run(async () => {
      await api.switchSensor(robot.id, name, isOn);
      setSwitched((earlier) => new Map(earlier).set(name, isOn));
    });

  return (
    <Card title="Sensors" note={!robot.isSending && 'as last reported'}>
      <Refusal problem={action.problem} />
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
            const isOn = switched.get(name) ?? sensor.state !== 'off';
            const state = <span class={`status ${robot.isSending ? TONES[sensor.state] : 'off'}`}>{sensor.state}</span>;
            return (
              <tr key={name}>
                <th scope="row">
                  {name} {name !== sensor.type && <span class="muted wide-only">{sensor.type}</span>}
                  <span class="narrow-only">{state}</span>
                  <small class="muted">{remarksOn(sensor)}</small>
                </th>
                <td class="wide-only">{state}</td>
                <td class="number">{sensor.rate === null ? NONE : `${figure(sensor.rate)} Hz`}</td>
                <td class="number">{sensor.delay === null ? NONE : duration(sensor.delay)}</td>
                <td class="number">
                  <Share share={sensor.state === 'off' ? null : (robot.sensors.get(name)?.accepted ?? null)} />
                </td>
                {mayChange && (
                  <td class="number">
                    {sensor.type !== 'imu' && (
                      <button
                        class="switch"
                        role="switch"
                        aria-checked={isOn}
                        aria-label={`Use ${name}`}
                        onClick={() => flip(name, !isOn)}
                      />
                    )}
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
