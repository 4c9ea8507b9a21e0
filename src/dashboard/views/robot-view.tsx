import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { isOpen } from '../data/actions.js';
import { keyOf, reset } from '../data/jobs.js';
import type { Link } from '../data/link.js';
import type { RobotState } from '../data/robot.js';
import { Calibration } from './calibration.js';
import { Diagnoses } from './diagnoses.js';
import { Facts } from './facts.js';
import { Innovations } from './innovations.js';
import { LastSeen } from './last-seen.js';
import { Status } from './parts.js';
import { MapAndEvents } from './robot-map.js';
import { fleetHash } from './routes.js';
import { save } from './save.js';
import { Sensors } from './sensors.js';

function ResetButton({ robot, link: { actions, api, isCutOff } }: { robot: RobotState; link: Link }): VNode {
  const job = reset(api, robot);
  const isPending = isOpen(actions.get(job.key));
  const dialog = useRef<HTMLDialogElement>(null);
  const confirm = (): void => {
    dialog.current?.close();
    actions.start(job);
  };
  return (
    <>
      <button class="danger" aria-disabled={isPending} onClick={() => isPending || dialog.current?.showModal()}>
        {isPending ? 'Resetting…' : 'Reset…'}
      </button>
      <dialog ref={dialog} aria-labelledby="reset-title">
        <h2 id="reset-title">Reset {robot.id}?</h2>
        <p>
          It has no pose until its filter has started again, and its pose may then jump. Stop it first if it steers by
          that pose. Its calibration is kept.
        </p>
        {isCutOff && (
          <p class="notice warn">The server does not answer. The reset may happen whenever it comes back.</p>
        )}
        <div class="buttons">
          <button onClick={() => dialog.current?.close()}>Cancel</button>
          <button class="primary danger" onClick={confirm}>
            Reset
          </button>
        </div>
      </dialog>
    </>
  );
}

export function RobotView({ robot, link }: { robot: RobotState; link: Link }): VNode {
  const { id } = robot;
  const { actions, api } = link;
  const mayChange = link.access?.role !== 'viewer';
  const heading = useRef<HTMLHeadingElement>(null);
  useEffect(() => heading.current?.focus(), []);

  const download = {
    key: keyOf(robot, 'download'),
    words: { pending: `Fetching the calibration of ${id}`, failed: `Could not fetch the calibration of ${id}` },
    send: async () => save(await api.calibratedRig(id), `${id}-calibration.yaml`),
  };
  return (
    <div class="robot">
      <header class="robot-head">
        <a href={fleetHash()}>← Fleet</a>
        <h1 ref={heading} tabIndex={-1}>
          {id}
        </h1>
        <Status condition={robot.condition} />
        <span class="muted">
          Last seen: <LastSeen robot={robot} />
        </span>
        <div class="buttons">
          <button
            title="The rig with its calibrated values, as YAML"
            aria-disabled={isOpen(actions.get(download.key))}
            onClick={() => actions.start(download)}
          >
            Download calibration
          </button>
          {mayChange && <ResetButton robot={robot} link={link} />}
        </div>
      </header>
      <Diagnoses robot={robot} />
      <Facts robot={robot} />
      <div class="columns">
        <div>
          <Sensors robot={robot} mayChange={mayChange} />
          <Innovations robot={robot} />
          <Calibration robot={robot} api={api} />
        </div>
        <div>
          <MapAndEvents robot={robot} api={api} mayChange={mayChange} />
        </div>
      </div>
    </div>
  );
}
