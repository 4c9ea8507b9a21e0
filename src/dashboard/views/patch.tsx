import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { patchText } from './format.js';
import { useAction } from './hooks.js';
import { Refusal } from './parts.js';

interface PatchProps {
  patch: Record<string, unknown>;
  /** Absent if the user may not apply it. */
  apply?: (patch: Record<string, unknown>) => Promise<unknown>;
}

/** The repair that a diagnosis carries, as it would stand in a rig. */
export function Patch({ patch, apply }: PatchProps): VNode {
  const action = useAction();
  const text = patchText(patch);
  // Health may show the patch for another second after it was applied, or come back with a new one.
  const [sent, setSent] = useState<{ text: string; isDone: boolean } | undefined>(undefined);
  const state = sent && (!sent.isDone ? 'Applying…' : sent.text === text ? 'Applied' : undefined);
  const send = async (): Promise<void> => {
    setSent({ text, isDone: false });
    await apply?.(patch).catch((error: unknown) => {
      setSent(undefined);
      throw error;
    });
    setSent({ text, isDone: true });
  };
  return (
    <div class="patch">
      <pre aria-label="Patch" tabIndex={0}>
        {text}
      </pre>
      <div>
        {apply && (
          <button class="primary" disabled={state !== undefined} onClick={() => action.run(send)}>
            {state ?? 'Apply patch'}
          </button>
        )}
        <p class="muted">
          {apply
            ? "It changes the running rig, and may start the filter again. Copy it into the robot's own rig too."
            : 'An admin can apply this patch to the running rig.'}
        </p>
      </div>
      <Refusal problem={action.problem} />
    </div>
  );
}
