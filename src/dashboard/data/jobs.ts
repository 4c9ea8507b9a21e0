// The changes that the page can make to a session.
import type { ResetRequest } from '../../protocol/changes.js';
import type { Job } from './actions.js';
import type { Api } from './api.js';
import type { RobotState } from './robot.js';

/** The server may tidy a patch's numbers, such as those of a rotation. */
const TOLERANCE = 1e-3;

/** Whether a rig has what a merge patch asks for. The default that a null restores is not known here. */
function holds(rig: unknown, patch: unknown): boolean {
  if (typeof patch === 'number') return Math.abs(Number(rig) - patch) <= TOLERANCE * Math.min(Math.abs(patch) || 1, 1);
  if (typeof patch !== 'object') return rig === patch;
  return Object.entries(patch ?? {}).every(([key, value]) => holds((rig as Record<string, unknown>)?.[key], value));
}

export const keyOf = ({ id }: RobotState, ...what: string[]): string => [id, ...what].join(' ');

function patchJob(api: Api, robot: RobotState, patch: object): Pick<Job, 'send' | 'check'> {
  const { id, listed } = robot;
  return {
    send: () => api.patchRig(id, patch),
    check: async () => (await api.state(id)).changed !== listed?.changed && holds(await api.rig(id), patch),
  };
}

export function switchSensor(api: Api, robot: RobotState, sensor: string, enabled: boolean): Job {
  const [subject, way] = [`${sensor} of ${robot.id}`, enabled ? 'on' : 'off'];
  return {
    key: keyOf(robot, 'switch', sensor),
    words: {
      pending: `Switching ${subject} ${way}`,
      done: `Switched ${subject} ${way}`,
      failed: `Did not switch ${subject} ${way}`,
    },
    ...patchJob(api, robot, { sensors: { [sensor]: { enabled } } }),
  };
}

export const applyPatch = (api: Api, robot: RobotState, patch: object): Job => ({
  key: keyOf(robot, 'patch', JSON.stringify(patch)),
  words: {
    pending: `Applying the patch to ${robot.id}`,
    done: `Applied the patch to ${robot.id}`,
    failed: `Did not apply the patch to ${robot.id}`,
  },
  ...patchJob(api, robot, patch),
});

function resetJob(api: Api, { id, health, listed }: RobotState, request?: ResetRequest): Pick<Job, 'send' | 'check'> {
  return {
    send: () => api.reset(id, request),
    check: async () => {
      const state = await api.state(id);
      // A filter also resets by itself, and one that has not started counts no reset.
      const hasRestarted = state.health.resets > (health?.resets ?? 0) || health?.status === 'initializing';
      return hasRestarted && state.changed !== listed?.changed;
    },
  };
}

export const reset = (api: Api, robot: RobotState): Job => ({
  key: keyOf(robot, 'reset'),
  words: { pending: `Resetting ${robot.id}`, done: `${robot.id} was reset`, failed: `${robot.id} was not reset` },
  ...resetJob(api, robot),
});

/** @param pose the request's, in words */
export const setPose = (api: Api, robot: RobotState, request: ResetRequest, pose: string): Job => ({
  key: keyOf(robot, 'pose'),
  words: {
    pending: `Setting the pose of ${robot.id} to ${pose}`,
    done: `Set the pose of ${robot.id} to ${pose}`,
    failed: `Did not set the pose of ${robot.id}`,
  },
  ...resetJob(api, robot, request),
});
