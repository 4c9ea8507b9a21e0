import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { CalibrationReport, ParameterEstimate } from '../../protocol/calibration.js';
import type { Api } from '../data/api.js';
import { keyOf } from '../data/jobs.js';
import type { RobotState } from '../data/robot.js';
import { DEGREES, fixed, words } from './format.js';
import { useLink, usePolled } from './hooks.js';
import { Card, Refusal } from './parts.js';

const POLL_MS = 2000;
const GROUPS = ['translation', 'rotation', 'timeOffset', 'intrinsics', 'readoutTime'] as const;
type Group = (typeof GROUPS)[number];

function unitOf(group: Group, name: string): [unit: string, factor: number] {
  if (group === 'rotation') return ['°', DEGREES];
  if (group === 'timeOffset' || group === 'readoutTime') return ['ms', 1000];
  if (group === 'translation' || /Radius$|^baseline$/.test(name)) return ['m', 1];
  if (name.startsWith('hardIron')) return ['µT', 1e6];
  return [/^[fc][xy]$/.test(name) ? 'px' : '', 1];
}

function Row({ group, estimate, index }: { group: Group; estimate: ParameterEstimate; index: number }): VNode {
  const name = estimate.names[index];
  const [unit, factor] = unitOf(group, name);
  const [value, sigma, prior] = [estimate.values, estimate.sigmas, estimate.priors].map((all) => all[index] * factor);
  // Two digits of the sigma, and the value to the same place.
  const digits = sigma > 0 ? Math.min(Math.max(1 - Math.floor(Math.log10(sigma)), 0), 7) : 3;
  // The rules of hasConverged, whose module would bring all schemas into the page.
  const progress = sigma > 0 ? Math.min(Math.max(Math.log(prior / sigma) / Math.log(3), 0), 1) : undefined;
  const departure = Math.abs(estimate.departures?.[index] ?? 0);
  return (
    <tr>
      <td>{group === 'translation' || group === 'rotation' ? `${group} ${name}` : words(name)}</td>
      <td class="number">{fixed(value, digits)}</td>
      <td class="number">{sigma > 0 ? `± ${sigma.toFixed(digits)}` : ''}</td>
      <td class="muted">{unit}</td>
      <td class="number muted">
        {progress === undefined ? (
          'fixed'
        ) : departure > 3 ? (
          <span class="warn" title={`It lies ${departure.toFixed(0)} prior sigmas from the rig's value`}>
            !<span class="wide-only"> far from the rig</span>
          </span>
        ) : progress === 1 ? (
          <span class="good" title="Its sigma has fallen to a third of the prior">
            ✓<span class="wide-only"> converged</span>
          </span>
        ) : (
          <span
            class="meter wait"
            role="img"
            aria-label="converging"
            title={`Converging from ± ${prior.toFixed(digits)}`}
          >
            <span style={{ width: `${100 * progress}%` }} />
          </span>
        )}
      </td>
    </tr>
  );
}

function Report({ report, showsFixed }: { report: CalibrationReport; showsFixed: boolean }): VNode {
  const sensors = Object.entries(report.sensors)
    .map(([name, sensor]) => ({
      name,
      groups: GROUPS.flatMap((group) => {
        const estimate = sensor[group];
        return estimate && (showsFixed || estimate.estimated) ? [{ group, estimate }] : [];
      }),
    }))
    .filter(({ groups }) => groups.length > 0);
  if (sensors.length === 0)
    return (
      <p class="empty">
        Nothing is being calibrated. To change that, give a sensor <code>calibrate</code> in the rig.
      </p>
    );
  return (
    <>
      {report.needs.map(({ motion, advice, values }) => (
        <p key={motion} class="notice wait">
          {advice} <small class="muted">For {values.join(', ')}</small>
        </p>
      ))}
      <table class="calibration">
        {sensors.map(({ name, groups }) => (
          <tbody key={name}>
            <tr>
              <th scope="rowgroup">{name}</th>
              <th class="number">Value</th>
              <th class="number">Sigma</th>
              <td colSpan={2} />
            </tr>
            {groups.flatMap(({ group, estimate }) =>
              estimate.names.map((each, i) => <Row key={group + each} group={group} estimate={estimate} index={i} />),
            )}
          </tbody>
        ))}
      </table>
    </>
  );
}

export function Calibration({ robot, api }: { robot: RobotState; api: Api }): VNode {
  const [showsFixed, setShowsFixed] = useState(false);
  const { actions } = useLink();
  const { id, isIdle, isSending, listed, health } = robot;
  // A request keeps a session in memory, which a mere look should not. So without data, only a change loads it anew.
  const version = isSending ? 'sending' : `${listed?.changed} ${health?.t}`;
  const load = async (): Promise<{ version: string; report: CalibrationReport }> => ({
    version,
    report: await api.calibration(id),
  });
  const { value: loaded, problem } = usePolled(isIdle ? undefined : load, version, isSending ? POLL_MS : undefined);
  const value = isIdle && loaded?.version !== version ? undefined : loaded?.report;
  const waking = {
    key: keyOf(robot, 'load'),
    words: { pending: `Loading ${id}`, failed: `Could not load ${id}` },
    send: async () => void (await load()),
  };
  const toggle = (
    <label>
      <input type="checkbox" onChange={({ currentTarget }) => setShowsFixed(currentTarget.checked)} /> Show fixed values
    </label>
  );
  return (
    <Card title="Calibration" note={value && toggle}>
      <Refusal problem={isIdle ? undefined : problem} />
      {value && <Report report={value} showsFixed={showsFixed} />}
      {!value && robot.isIdle && (
        <p class="empty">
          The session is out of the server's memory. <button onClick={() => actions.start(waking)}>Load it</button>
        </p>
      )}
    </Card>
  );
}
