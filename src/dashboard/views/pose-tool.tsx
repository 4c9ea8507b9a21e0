// Sets a robot's rough pose in its map: by a drag on the map, or from three fields.
import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { MapInfo } from '../../protocol/maps.js';
import { isOpen } from '../data/actions.js';
import type { Api } from '../data/api.js';
import { keyOf, setPose } from '../data/jobs.js';
import type { RobotState } from '../data/robot.js';
import { roughReset } from '../data/rough-pose.js';
import type { Planar } from '../map/geometry.js';
import type { Scene } from '../map/live-map.js';
import { DEGREES, fixed } from './format.js';
import { useLink } from './hooks.js';

/** As typed: metres and degrees. */
type Fields = Record<keyof Planar, string>;

const UNITS: Fields = { x: 'm', y: 'm', yaw: '°' };
const EMPTY: Fields = { x: '', y: '', yaw: '0' };

const fieldsOf = ({ x, y, yaw }: Planar): Fields => ({ x: fixed(x, 2), y: fixed(y, 2), yaw: fixed(yaw * DEGREES, 0) });

function poseOf(fields: Fields): Planar | undefined {
  const [x, y, degrees] = [fields.x, fields.y, fields.yaw].map(parseFloat);
  return Number.isFinite(x + y + degrees) ? { x, y, yaw: degrees / DEGREES } : undefined;
}

interface FormProps {
  fields: Fields;
  onEdit: (fields: Fields) => void;
  onSend: () => void;
  onCancel: () => void;
}

function PoseForm({ fields, onEdit, onSend, onCancel }: FormProps): VNode {
  const form = useRef<HTMLFormElement>(null);
  useLayoutEffect(() => {
    // Not a field, for which a phone would cover the map with its keyboard.
    form.current?.focus({ preventScroll: true });
    form.current?.parentElement?.parentElement?.scrollIntoView({ block: 'nearest' });
    const onKey = ({ key }: KeyboardEvent): void => void (key === 'Escape' && onCancel());
    addEventListener('keydown', onKey);
    return () => removeEventListener('keydown', onKey);
  }, []);
  const submit = (event: Event): void => {
    event.preventDefault();
    onSend();
  };
  return (
    <form ref={form} tabIndex={-1} aria-label="Pose in the map" onSubmit={submit}>
      {(Object.keys(UNITS) as (keyof Fields)[]).map((name) => (
        <label key={name}>
          {name}
          <input
            type="number"
            step="any"
            required
            value={fields[name]}
            onInput={({ currentTarget }) => onEdit({ ...fields, [name]: currentTarget.value })}
          />
          <span class="muted">{UNITS[name]}</span>
        </label>
      ))}
      <div class="buttons">
        <button type="button" onClick={onCancel}>
          Cancel
        </button>
        <button class="primary">Set</button>
      </div>
    </form>
  );
}

/** `bar` goes above the map, and `scene` into the map's. Both are empty without a map. */
export function usePoseTool(
  robot: RobotState,
  api: Api,
  map?: MapInfo,
): { bar?: VNode; scene?: Pick<Scene, 'draft' | 'placer'> } {
  const { actions } = useLink();
  const [fields, setFields] = useState<Fields | undefined>(undefined);
  const [sent, setSent] = useState<Planar | undefined>(undefined);
  const opener = useRef<HTMLButtonElement>(null);
  const wasOpen = useRef(false);
  useLayoutEffect(() => {
    if (wasOpen.current && !fields) opener.current?.focus({ preventScroll: true });
    wasOpen.current = fields !== undefined;
    if (!map) setFields(undefined);
  });
  if (!map) return {};

  const isPending = isOpen(actions.get(keyOf(robot, 'pose')));
  const draft = fields && poseOf(fields);
  const open = (): void => {
    if (!isPending) setFields(robot.mapFix ? fieldsOf(robot.mapFix) : EMPTY);
  };
  const send = (pose: Planar): void => {
    const { x, y, yaw } = fieldsOf(pose);
    setFields(undefined);
    setSent(pose);
    actions.start(setPose(api, robot, roughReset(pose, map.kind, robot.mapFix?.pose), `${x}, ${y} m, ${yaw}°`));
  };

  const bar = (
    <div class="pose-tool">
      {fields ? (
        <PoseForm
          fields={fields}
          onEdit={setFields}
          onSend={() => draft && send(draft)}
          onCancel={() => setFields(undefined)}
        />
      ) : (
        <div>
          <button ref={opener} class={robot.mapFix ? undefined : 'primary'} aria-disabled={isPending} onClick={open}>
            Set pose…
          </button>
          {!robot.mapFix && <span class="muted">If you know where it is, show it on the map.</span>}
        </div>
      )}
    </div>
  );
  const placer = { onDraft: (pose: Planar) => setFields(fieldsOf(pose)), onPlace: send };
  return { bar, scene: fields ? { draft, placer } : { draft: isPending ? sent : undefined } };
}
