import { overSetting, type ServiceError } from '../protocol/service-error.js';
import type { RobotPeer } from './peers.js';
import type { Entrance, Inlet } from './service.js';
import type { Session } from './session.js';
import { workerLost } from './worker-link.js';

export function turnAway(robot: RobotPeer, reason: ServiceError): Inlet {
  robot.close(reason);
  return { push: () => undefined, detach: () => undefined };
}

/** A socket that takes over a named stream adds none, so a robot is never locked out by the sockets that it has lost. */
export function entranceTo(find: () => Session | undefined, stream: string | undefined, mostSockets: number): Entrance {
  return {
    refusal() {
      const session = find();
      if (!session || session.sockets < mostSockets || (stream !== undefined && session.hasStream(stream))) return;
      const found = `the session has ${session.sockets} ingest sockets`;
      return overSetting('ingestSockets', mostSockets, { found, fix: 'Send several sensors on one socket' });
    },
    attach: (robot) => find()?.attach(robot) ?? turnAway(robot, workerLost()),
  };
}
