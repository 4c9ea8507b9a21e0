import type { VNode } from 'preact';
import { isFresh, isOpen } from '../data/actions.js';
import { applyPatch } from '../data/jobs.js';
import type { RobotState } from '../data/robot.js';
import { patchText } from './format.js';
import { useLink } from './hooks.js';

/** The repair that a diagnosis carries, as it would stand in a rig. */
export function Patch({ robot, patch }: { robot: RobotState; patch: Record<string, unknown> }): VNode {
  const { access, actions, api } = useLink();
  const mayApply = access?.role === 'admin';
  const job = applyPatch(api, robot, patch);
  const action = actions.get(job.key);
  const state = isOpen(action) ? 'Applying…' : isFresh(action) ? 'Applied' : undefined;
  return (
    <div class="patch">
      <pre aria-label="Patch" tabIndex={0}>
        {patchText(patch)}
      </pre>
      <div>
        {mayApply && (
          <button class="primary" disabled={state !== undefined} onClick={() => actions.start(job)}>
            {state ?? 'Apply patch'}
          </button>
        )}
        <p class="muted">
          {mayApply
            ? "It changes the running rig, and may start the filter again. Copy it into the robot's own rig too."
            : 'An admin can apply this patch to the running rig.'}
        </p>
      </div>
    </div>
  );
}
