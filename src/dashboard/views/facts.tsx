import type { VNode } from 'preact';
import type { MapHealth } from '../../protocol/health.js';
import { formatPlace } from '../data/atlas.js';
import { CONDITIONS } from '../data/condition.js';
import type { RobotState } from '../data/robot.js';
import { count, DEGREES, figure, fixed, length, NONE } from './format.js';

type Fact = [name: string, value: string, detail?: string];

function poseFacts({ fix, health, isSending }: RobotState): Fact[] {
  if (!fix) return ['Position', 'Uncertainty, 95%', 'Heading', 'Speed'].map((name) => [name, NONE]);
  const { position, velocity, covariance, geodetic, frame } = fix.pose;
  const yaw = fix.yaw * DEGREES;
  const speed = `${figure(Math.hypot(...velocity))} m/s`;
  const yawSigma = `σ ${figure(Math.sqrt(covariance[35]) * DEGREES)}°`;
  return [
    [
      `${isSending ? 'Position' : 'Last position'}, ${frame}`,
      `${position.map((value) => fixed(value, 2)).join(', ')} m`,
      geodetic ? formatPlace(geodetic, 6) : 'not tied to the Earth',
    ],
    [
      isSending ? 'Uncertainty, 95%' : 'Uncertainty then, 95%',
      `± ${length(fix.ellipse.major)}`,
      `height ± ${length(1.96 * Math.sqrt(covariance[14]))}`,
    ],
    frame === 'enu'
      ? ['Heading', `${Math.round(450 - yaw) % 360}°`, `from north, ${yawSigma}`]
      : ['Yaw', `${fixed(yaw, 0)}°`, `from x, ${yawSigma}`],
    isSending
      ? ['Speed', speed, health?.atRest ? 'at rest' : '']
      : ['Speed', NONE, `was ${health?.atRest ? 'at rest' : speed}`],
  ];
}

function mapFact({ name, hash, state, fit }: MapHealth): Fact {
  const share = fit === null ? '' : `, fit ${Math.round(100 * fit)}%`;
  return ['Map', name, hash === undefined ? 'not loaded' : CONDITIONS[state].label.toLowerCase() + share];
}

export function Facts({ robot }: { robot: RobotState }): VNode {
  const map = robot.health?.map;
  const facts: Fact[] = [
    ...poseFacts(robot),
    ...(map ? [mapFact(map)] : []),
    ['Resets', count(robot.health?.resets ?? 0)],
    ['Bad packets', count(robot.listed?.badPackets ?? 0)],
  ];
  return (
    <dl class={map ? 'facts card with-map' : 'facts card'}>
      {facts.map(([name, value, detail]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
          {detail && <dd class="muted">{detail}</dd>}
        </div>
      ))}
    </dl>
  );
}
